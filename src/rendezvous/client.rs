//! One device's end of a rendezvous: joining it, reading it, and ending it.

use std::time::Duration;

use tokio::time::{Instant, sleep_until};

use crate::{
    address::slot::{ProtocolVersion, SlotAddress, SlotKind},
    base::{
        error::{LoginError, Result},
        runtime::{BoxFuture, boxed},
    },
    http::{client::Http, response::Response, retry::Retry},
    rendezvous::{
        contents::{Contents, Incoming},
        ending,
        etag::EtagSlot,
        last_write::{Exposure, LastWrite},
        lifetime::Lifetime,
        pace::{Pace, Pacer},
        put_style::PutStyle,
        route::Route,
        sequence::SequenceSlot,
        slot_api::{Read, SlotApi, Snapshot, looks_like_a_message},
    },
};

pub(crate) struct Rendezvous {
    pub(super) http: Http,
    pub(super) address: SlotAddress,
    pub(super) api: Box<dyn SlotApi>,
    pub(super) contents: Contents,
    pub(super) last_write: LastWrite,
    pub(super) lifetime: Lifetime,
    pub(super) pacer: Pacer,
    pub(super) put_style: PutStyle,
    pub(super) route: Route,
    /// False once the slot is gone, or while it may be another pair's.
    pub(super) ours_to_delete: bool,
}

impl Rendezvous {
    fn new(http: &Http, address: SlotAddress, stable_api: bool) -> Self {
        Self {
            http: http.clone(),
            api: api_of(&address, stable_api),
            contents: Contents::default(),
            last_write: LastWrite::default(),
            lifetime: Lifetime::unknown(),
            pacer: Pacer::new(),
            put_style: PutStyle::first_for(address.version()),
            route: Route::default(),
            ours_to_delete: false,
            address,
        }
    }

    /// The rendezvous that the server has just made for us, with this reply.
    pub(super) fn created(
        http: &Http,
        address: SlotAddress,
        tag: Option<String>,
        reply: &Response,
    ) -> Self {
        let mut rendezvous = Self::new(http, address, false);
        rendezvous.start(tag, rendezvous.api.time_left_after_write(reply));
        rendezvous.ours_to_delete = true;
        rendezvous
    }

    /// Opens the rendezvous of a scanned code, which must still be empty.
    pub(crate) async fn join(http: &Http, address: SlotAddress, stable_api: bool) -> Result<Self> {
        let mut rendezvous = Self::new(http, address, stable_api);
        let mut response = rendezvous.first_read().await?;
        // While MSC4388 stabilises, a code's prefix may not match the path that its server has.
        let has_two_paths = rendezvous.address.version() == ProtocolVersion::Msc4388;
        if has_two_paths && response.is_unserved() && !response.is_matrix_not_found() {
            rendezvous.api = api_of(&rendezvous.address, !stable_api);
            response = rendezvous.first_read().await?;
        }
        match rendezvous.api.parse_read(&response) {
            Some(Read::Found(Snapshot { content, tag })) if content.is_empty() => {
                rendezvous.start(tag, rendezvous.api.time_left(&response));
                rendezvous.route.found();
                Ok(rendezvous)
            }
            Some(Read::Found(Snapshot { content, .. })) if looks_like_a_message(&content) => {
                Err(ending::already_used())
            }
            _ if response.is_matrix_not_found() => Err(ending::no_longer_valid()),
            _ => Err(ending::no_answer(&response)),
        }
    }

    async fn first_read(&mut self) -> Result<Response> {
        self.read(&mut self.http.retry(), None).await
    }

    fn start(&mut self, tag: Option<String>, time_left: Option<Duration>) {
        self.contents = Contents::empty(tag);
        self.pacer.made_contact();
        self.lifetime.correct(time_left);
        self.http.keep_trying_until(self.lifetime.retry_limit());
    }

    pub(crate) fn address(&self) -> &SlotAddress {
        &self.address
    }

    /// The tag of the content that our next write replaces.
    pub(crate) fn tag(&self) -> &str {
        self.contents.tag().unwrap_or_default()
    }

    pub(crate) fn time_left(&self) -> Duration {
        self.lifetime.time_left()
    }

    pub(crate) fn has_answered(&self) -> bool {
        self.route.has_worked()
    }

    pub(crate) fn exposure(&self) -> Exposure {
        self.last_write.exposure()
    }

    pub(crate) fn take_unread(&mut self) -> Option<Incoming> {
        self.contents.take_unread()
    }

    /// Waits for the other device's next message. Nothing is lost if the future is dropped.
    pub(crate) async fn receive(&mut self, pace: Pace) -> Result<Incoming> {
        let started = Instant::now();
        loop {
            if let Some(message) = self.take_unread() {
                return Ok(message);
            }
            sleep_until(self.pacer.next_poll(pace, started)).await;
            self.poll().await?;
        }
    }

    /// Waits for the rendezvous to end, and keeps what arrives meanwhile for `receive`.
    pub(crate) async fn ended(&mut self) -> LoginError {
        let started = Instant::now();
        loop {
            sleep_until(self.pacer.next_poll(Pace::Watch, started)).await;
            if let Err(error) = self.poll().await {
                return error;
            }
        }
    }

    /// Best effort: a rendezvous that stays behind expires by itself.
    pub(crate) async fn delete(&mut self) {
        if std::mem::take(&mut self.ours_to_delete) {
            let _ = self.http.send(self.api.request("DELETE")).await;
        }
    }

    /// Leaves the rendezvous alone from now on, as it is another pair's.
    pub(crate) fn disown(&mut self) {
        self.ours_to_delete = false;
    }

    /// Reads the slot once.
    pub(crate) fn poll(&mut self) -> BoxFuture<'_, Result<()>> {
        boxed(async move {
            self.pacer.made_contact();
            // While a write is unsettled the tag is in doubt, so the content has to tell.
            let known_tag = self.contents.tag().filter(|_| !self.last_write.is_pending());
            let known_tag = known_tag.map(str::to_owned);
            let mut retry = self.retry();
            let response = self.read(&mut retry, known_tag.as_deref()).await?;
            self.pacer.heed(&retry);
            if retry.has_failed() {
                self.contents.forget_stale_reads();
            }
            // Its failures must not be blamed for an expiry, now that it has its answer.
            drop(retry);

            match self.api.parse_read(&response) {
                Some(Read::Unchanged) => self.contents.forget_stale_reads(),
                Some(Read::Found(found)) => self.contents.take_in(found, &mut self.last_write)?,
                None if response.is_matrix_not_found() => return Err(self.gone(&response)),
                None => return Err(ending::no_answer(&response)),
            }
            self.route.found();
            let goes_on = self.lifetime.goes_on(self.api.time_left(&response));
            if goes_on { Ok(()) } else { Err(self.expired()) }
        })
    }

    /// Gives `M_NOT_FOUND` only once that is to be believed.
    pub(super) async fn read(
        &mut self,
        retry: &mut Retry,
        known_tag: Option<&str>,
    ) -> Result<Response> {
        loop {
            let response = self.http.send_with(retry, self.api.read(known_tag)).await?;
            if !response.is_matrix_not_found() {
                return Ok(response);
            }
            self.route.missed();
            if self.route.slot_is_gone() {
                return Ok(response);
            }
        }
    }

    pub(super) fn retry(&self) -> Retry {
        let retry = self.http.retry().until(self.lifetime.retry_limit());
        retry.on_a_route_that(self.route.has_worked())
    }

    fn gone(&mut self, response: &Response) -> LoginError {
        self.ours_to_delete = false;
        if !self.route.has_worked() && self.lifetime.has_just_begun() {
            ending::not_routed(response)
        } else if self.lifetime.has_run_out() {
            self.expired()
        } else if self.contents.have_held_a_message() || self.exposure() == Exposure::MaybeStored {
            ending::closed()
        } else {
            ending::no_longer_valid()
        }
    }

    fn expired(&self) -> LoginError {
        if let Some(cause) = self.http.lasting_failure() {
            cause
        } else if self.contents.have_held_a_message() || self.last_write.is_pending() {
            ending::expired_after_scan()
        } else {
            ending::expired_before_scan()
        }
    }
}

fn api_of(address: &SlotAddress, stable_api: bool) -> Box<dyn SlotApi> {
    match &address.kind {
        SlotKind::Msc4388 { id, .. } => Box::new(SequenceSlot::new(&address.url, id, stable_api)),
        SlotKind::Msc4108 => Box::new(EtagSlot(address.url.clone())),
    }
}
