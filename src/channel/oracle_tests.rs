//! Both ciphers against vodozemac, in both roles.

use vodozemac::{Curve25519PublicKey, ecies, hpke, hpke::DigitMode};

use crate::{
    address::slot::{
        Length,
        ProtocolVersion::{Msc4108, Msc4388},
        SlotAddress, SlotKind,
    },
    channel::{
        cipher::{Established, INITIATE, OK},
        sealing::associated_data,
        suite,
    },
};

/// Enough fresh keys for a check code with a leading zero to all but surely occur.
const ROUNDS: usize = 100;

fn agrees_with_ecies(mut ours: Established, mut theirs: ecies::EstablishedEcies) {
    assert_eq!(
        ours.check_code.to_string(),
        format!("{:02}", theirs.check_code().to_digit(DigitMode::AllowLeadingZero))
    );
    for text in [b"one", b"two"] {
        let sent = ecies::Message::decode(&ours.cipher.seal(text, b"").unwrap()).unwrap();
        assert_eq!(theirs.decrypt(&sent).unwrap(), text);
        assert_eq!(*ours.cipher.open(theirs.encrypt(text).encode().as_bytes(), b"").unwrap(), text);
    }
}

fn agrees_with_hpke(mut ours: Established, mut theirs: hpke::EstablishedHpkeChannel) {
    assert_eq!(
        ours.check_code.to_string(),
        theirs.check_code().to_digit(DigitMode::NoLeadingZero).to_string()
    );
    for text in [b"one", b"two"] {
        let sent = hpke::Message::decode(&ours.cipher.seal(text, b"out").unwrap()).unwrap();
        assert_eq!(theirs.open(&sent, b"out").unwrap(), text);
        assert_eq!(
            *ours.cipher.open(theirs.seal(text, b"in").encode().as_bytes(), b"in").unwrap(),
            text
        );
    }
}

#[test]
fn msc4108_when_we_show() {
    for _ in 0..ROUNDS {
        let keys = suite::responder(Msc4108);
        let mut theirs = ecies::Ecies::new()
            .establish_outbound_channel(keys.public_key().into(), INITIATE)
            .unwrap();
        let (ours, answer) = keys.respond(theirs.message.encode().as_bytes(), b"", b"").unwrap();
        assert_eq!(theirs.ecies.decrypt(&ecies::Message::decode(&answer).unwrap()).unwrap(), OK);
        agrees_with_ecies(ours, theirs.ecies);
    }
}

#[test]
fn msc4108_when_we_scan() {
    for _ in 0..ROUNDS {
        let keys = ecies::Ecies::new();
        let (initiator, first) =
            suite::initiate(Msc4108, keys.public_key().as_bytes(), b"").unwrap();
        let mut theirs = keys
            .establish_inbound_channel(&ecies::InitialMessage::decode(&first).unwrap())
            .unwrap();
        assert_eq!(theirs.message, INITIATE);
        let ours = initiator.verify(theirs.ecies.encrypt(OK).encode().as_bytes(), b"").unwrap();
        agrees_with_ecies(ours, theirs.ecies);
    }
}

#[test]
fn msc4388_when_we_show() {
    for _ in 0..ROUNDS {
        let keys = suite::responder(Msc4388);
        let key = Curve25519PublicKey::from_bytes(keys.public_key());
        let sender = hpke::HpkeSenderChannel::new().establish_channel(key, INITIATE, b"1").unwrap();
        let (ours, answer) = keys.respond(sender.message.encode().as_bytes(), b"1", b"2").unwrap();
        let answer = hpke::InitialResponse::decode(&answer).unwrap();
        let theirs = sender.channel.establish_bidirectional_channel(&answer, b"2").unwrap();
        assert_eq!(theirs.message, OK);
        agrees_with_hpke(ours, theirs.channel);
    }
}

#[test]
fn msc4388_when_we_scan() {
    for _ in 0..ROUNDS {
        let keys = hpke::HpkeRecipientChannel::new();
        let (initiator, first) =
            suite::initiate(Msc4388, keys.public_key().as_bytes(), b"1").unwrap();
        let recipient =
            keys.establish_channel(&hpke::InitialMessage::decode(&first).unwrap(), b"1").unwrap();
        assert_eq!(recipient.message, INITIATE);
        let theirs = recipient.channel.establish_bidirectional_channel(OK, b"2");
        agrees_with_hpke(
            initiator.verify(theirs.message.encode().as_bytes(), b"2").unwrap(),
            theirs.channel,
        );
    }
}

#[test]
fn an_authentic_handshake_with_the_wrong_words_is_refused() {
    let keys = suite::responder(Msc4108);
    let first = ecies::Ecies::new()
        .establish_outbound_channel(keys.public_key().into(), OK)
        .unwrap()
        .message;
    assert!(keys.respond(first.encode().as_bytes(), b"", b"").is_none());

    let keys = suite::responder(Msc4388);
    let first = hpke::HpkeSenderChannel::new()
        .establish_channel(keys.public_key().into(), OK, b"")
        .unwrap()
        .message;
    assert!(keys.respond(first.encode().as_bytes(), b"", b"").is_none());
}

#[test]
fn low_order_keys_are_refused() {
    let order_eight = "e0eb7a7c3b41b8ae1656e3faf19fc46ada098deb9c32b1fd866205165f49b800";
    let minus_one = format!("ec{}7f", "ff".repeat(30));
    for key in
        ["00".repeat(32), format!("01{}", "00".repeat(31)), order_eight.to_owned(), minus_one]
    {
        let key = hex::decode(key).unwrap().try_into().unwrap();
        assert!(
            [Msc4108, Msc4388].iter().all(|version| suite::initiate(*version, &key, b"").is_none())
        );
    }
}

#[test]
fn the_associated_data_has_the_texts_layout() {
    let data = |url_length| {
        let url = "https://a.test".parse().unwrap();
        let kind = SlotKind::Msc4388 { id: "id".into(), url_length };
        let address = SlotAddress { spelling: "abcdef".into(), url, kind };
        associated_data(&address, "t").unwrap()
    };
    assert_eq!(data(Length::OneByte), b"\x06abcdef\x02id\x01t");
    assert_eq!(data(Length::TwoBytes), b"\x00\x06abcdef\x02id\x01t");
}
