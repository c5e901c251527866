//! Ways in which a proxy or a network misbehaves.

use std::{
    sync::{Arc, OnceLock},
    time::Duration,
};

use matrix_qr_login::Role;
use serde_json::Value;

use super::{Call, Endpoint, Event, Proxy, Reply, World};

pub fn proxy(handle: impl Fn(Call, &World) -> Reply + Send + Sync + 'static) -> Proxy {
    Arc::new(handle)
}

/// Answers the matching calls itself.
pub fn answer(matches: impl Fn(&Call) -> bool + Send + Sync + 'static, reply: Reply) -> Proxy {
    proxy(move |call, world| if matches(&call) { reply.clone() } else { world.serve(call) })
}

/// Lets the server act on the matching calls, and changes its reply.
pub fn rewrite(
    matches: impl Fn(&Call) -> bool + Send + Sync + 'static,
    change: impl Fn(Reply) -> Reply + Send + Sync + 'static,
) -> Proxy {
    proxy(
        move |call, world| {
            if matches(&call) { change(world.serve(call)) } else { world.serve(call) }
        },
    )
}

pub fn edit_json(endpoint: Endpoint, change: impl Fn(&mut Value) + Send + Sync + 'static) -> Proxy {
    rewrite(move |call| call.endpoint == endpoint, move |reply| reply.edit(&change))
}

pub fn with_etag(reply: Reply, pattern: &str) -> Reply {
    match reply.headers.get("etag").map(|tag| pattern.replace("TAG", tag.trim_matches('"'))) {
        Some(tag) => reply.header("etag", &tag),
        None => reply,
    }
}

pub fn with_clock_off(mut reply: Reply, headers: &[&str], seconds: i64) -> Reply {
    for (_, value) in reply.headers.iter_mut().filter(|(name, _)| headers.contains(&name.as_str()))
    {
        let (time, shift) = (
            httpdate::parse_http_date(value).unwrap(),
            Duration::from_secs(seconds.unsigned_abs()),
        );
        *value = httpdate::fmt_http_date(if seconds < 0 { time - shift } else { time + shift });
    }
    reply
}

/// From its first call on, one endpoint gives this reply for a while.
pub fn down_for(endpoint: Endpoint, length: Duration, reply: Reply) -> Proxy {
    let since = OnceLock::new();
    answer(
        move |call| call.endpoint == endpoint && call.at < *since.get_or_init(|| call.at) + length,
        reply,
    )
}

/// One device has no network for a while, from an event on.
pub fn offline(device: Role, from: Event, length: Duration, reply: Reply) -> Proxy {
    proxy(move |call, world| match world.time_of(&from) {
        Some(start) if call.device == device && world.now() - start < length => reply.clone(),
        _ => world.serve(call),
    })
}
