//! Device IDs, and whether the account has one.

use std::{fmt, time::Duration};

use serde_core::de::{DeserializeSeed, Deserializer, IgnoredAny, MapAccess, SeqAccess, Visitor};
use tokio::time::{Instant, sleep};

use crate::{
    base::{
        encoding::{Fields, random_id, without_bom},
        error::{LoginError, Result, error},
    },
    homeserver::api::Api,
};

/// Room for about 20,000 devices.
const MAX_DEVICE_LIST_BYTES: usize = 4 * 1024 * 1024;
const RANDOM_ID_LENGTH: usize = 12;
const APPEARANCE_TIMEOUT: Duration = Duration::from_secs(10);

/// The ID that the app has chosen for this device, or a random one.
///
/// The rule is Matrix Authentication Service's, which would otherwise report it only on the consent page.
pub(crate) fn own_device_id(chosen: Option<&str>) -> Result<String> {
    let Some(id) = chosen else { return random_id(RANDOM_ID_LENGTH) };
    let is_allowed =
        |byte: u8| byte.is_ascii_alphanumeric() || b"-._~!$&'()*+,;=:@/".contains(&byte);
    if (10..=255).contains(&id.len()) && id.bytes().all(is_allowed) {
        return Ok(id.to_owned());
    }
    let sentence =
        "The device ID must be 10 to 255 ASCII letters, digits or any of -._~!$&'()*+,;=:@/";
    Err(error!(InvalidInput, sentence))
}

/// Proof that a device was absent, and the way that this was found out.
///
/// The later check goes the same way. Otherwise a peer could name an existing device that one way
/// fails to see, and get the secrets without anyone's consent.
pub(crate) struct AbsentDevice {
    device_id: String,
    way: Way,
}

#[derive(Clone, Copy)]
enum Way {
    ById,
    InList,
}

/// What a request for one device finds.
enum Lookup {
    Answered {
        exists: bool,
    },
    /// Something is in the way of this path, and may let the list through.
    PathBlocked(LoginError),
}

/// A device that was absent and is now present. The secrets are sent to no other.
pub(crate) struct SignedInDevice(String);

impl SignedInDevice {
    pub(crate) fn id(&self) -> &str {
        &self.0
    }
}

impl AbsentDevice {
    pub(crate) async fn check(api: &Api, device_id: &str) -> Result<Self> {
        // Proxies refuse, decode or normalise escapes, so an ID that needs one never goes in a path.
        let is_plain =
            device_id.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_".contains(&byte));
        let lookup = if is_plain { Some(look_up(api, device_id).await?) } else { None };
        let (way, exists) = match lookup {
            Some(Lookup::Answered { exists }) => (Way::ById, exists),
            Some(Lookup::PathBlocked(_)) | None => (Way::InList, is_in_list(api, device_id).await?),
        };
        if exists {
            return Err(error!(
                DeviceIdInUse,
                "The account already has a device with the new device's ID."
            ));
        }
        Ok(Self { device_id: device_id.to_owned(), way })
    }

    pub(crate) fn id(&self) -> &str {
        &self.device_id
    }

    pub(crate) async fn appeared(self, api: &Api) -> Result<SignedInDevice> {
        let started = Instant::now();
        loop {
            let waited = started.elapsed();
            let exists = match self.way {
                Way::InList => is_in_list(api, &self.device_id).await?,
                Way::ById => match look_up(api, &self.device_id).await? {
                    Lookup::Answered { exists } => exists,
                    Lookup::PathBlocked(error) => return Err(error),
                },
            };
            if exists {
                return Ok(SignedInDevice(self.device_id));
            }
            if waited >= APPEARANCE_TIMEOUT {
                let sentence =
                    "The new device did not appear in the account, so it was sent no secrets.";
                return Err(error!(DeviceNotFound, sentence));
            }
            sleep(waited.clamp(Duration::from_millis(100), Duration::from_secs(1))).await;
        }
    }
}

async fn look_up(api: &Api, device_id: &str) -> Result<Lookup> {
    let response = match api
        .send(api.request("GET", &format!("devices/{device_id}"), "device"))
        .await
    {
        Err(redirect @ LoginError::UnsafeUrl { .. }) => return Ok(Lookup::PathBlocked(redirect)),
        sent => sent?,
    };
    if response.is_success() && response.json.text("device_id") == Some(device_id) {
        Ok(Lookup::Answered { exists: true })
    } else if response.is_matrix_not_found() {
        Ok(Lookup::Answered { exists: false })
    } else if matches!(response.status, 200..=400 | 403..=405) {
        Ok(Lookup::PathBlocked(response.unusable()))
    } else {
        Err(response.unusable())
    }
}

async fn is_in_list(api: &Api, device_id: &str) -> Result<bool> {
    let request = api.request("GET", "devices", "device list");
    let response = api.send(request.max_response_bytes(MAX_DEVICE_LIST_BYTES)).await?;
    let mut json = serde_json::Deserializer::from_slice(without_bom(response.body()));
    let found = ListSearch { device_id, at: Level::Reply }.deserialize(&mut json);
    match found.ok().filter(|_| response.is_success() && json.end().is_ok()) {
        Some(Found::Device) => Ok(true),
        Some(Found::List) => Ok(false),
        Some(Found::Nothing) | None => Err(response.unusable_field("devices")),
    }
}

/// Searches `{"devices": [{"device_id": …}, …]}` while it is parsed, and keeps nothing. Parsed whole,
/// a long list would take up to a hundred times its size.
#[derive(Clone, Copy)]
struct ListSearch<'a> {
    device_id: &'a str,
    at: Level,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Level {
    Reply,
    List,
    Device,
    DeviceId,
}

/// Of two, the later case counts.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Found {
    Nothing,
    List,
    Device,
}

impl<'de> DeserializeSeed<'de> for ListSearch<'_> {
    type Value = Found;

    fn deserialize<D: Deserializer<'de>>(self, json: D) -> Result<Found, D::Error> {
        json.deserialize_any(self)
    }
}

/// A number, a boolean or a null in the place of a device or its ID is no device.
macro_rules! finding_nothing {
    ($($visit:ident($($value:ty)?)),*) => {
        $(fn $visit<E>(self $(, _: $value)?) -> Result<Found, E> {
            Ok(Found::Nothing)
        })*
    };
}

impl<'de> Visitor<'de> for ListSearch<'_> {
    type Value = Found;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a device list")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut fields: A) -> Result<Found, A::Error> {
        let mut found = Found::Nothing;
        while let Some(name) = fields.next_key::<String>()? {
            let at = match (self.at, name.as_str()) {
                (Level::Reply, "devices") => Level::List,
                (Level::Device, "device_id") => Level::DeviceId,
                _ => {
                    fields.next_value::<IgnoredAny>()?;
                    continue;
                }
            };
            found = found.max(fields.next_value_seed(Self { at, ..self })?);
        }
        Ok(found)
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<Found, A::Error> {
        if self.at != Level::List {
            return IgnoredAny.visit_seq(items).map(|_| Found::Nothing);
        }
        let mut found = Found::List;
        while let Some(in_item) = items.next_element_seed(Self { at: Level::Device, ..self })? {
            found = found.max(in_item);
        }
        Ok(found)
    }

    fn visit_str<E>(self, text: &str) -> Result<Found, E> {
        let is_it = self.at == Level::DeviceId && text == self.device_id;
        Ok(if is_it { Found::Device } else { Found::Nothing })
    }

    finding_nothing!(
        visit_bool(bool),
        visit_i64(i64),
        visit_u64(u64),
        visit_f64(f64),
        visit_unit()
    );
}
