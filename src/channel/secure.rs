//! Encrypted messages to and from a trusted device.

use zeroize::Zeroizing;

use crate::{
    base::error::Result,
    channel::{
        cipher::Cipher,
        handshake::Trusted,
        sealing::{associated_data, forged, undecryptable},
    },
    rendezvous::{client::Rendezvous, contents::Incoming, last_write::Delivery},
};

pub(crate) struct Channel {
    rendezvous: Rendezvous,
    cipher: Box<dyn Cipher>,
}

impl Channel {
    pub(crate) fn new(rendezvous: Rendezvous, keys: Trusted) -> Self {
        Self { rendezvous, cipher: keys.into_cipher() }
    }

    pub(crate) fn rendezvous(&mut self) -> &mut Rendezvous {
        &mut self.rendezvous
    }

    /// Encrypts once. Whatever is retried is that ciphertext.
    pub(crate) async fn send(&mut self, plaintext: &[u8]) -> Result<Delivery> {
        let data = associated_data(self.rendezvous.address(), self.rendezvous.tag())?;
        let message = self.cipher.seal(plaintext, &data).ok_or_else(forged)?;
        self.rendezvous.write(message).await
    }

    pub(crate) fn open(&mut self, message: &Incoming) -> Result<Zeroizing<Vec<u8>>> {
        let address = self.rendezvous.address();
        let data = associated_data(address, &message.replaced_tag)?;
        self.cipher.open(&message.content, &data).ok_or_else(|| undecryptable(address, message))
    }
}
