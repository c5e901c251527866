//! A loopback server that answers with the bytes that a case gives it, however wrong.

use std::{
    io::{self, BufRead, BufReader, Read, Write},
    net::{IpAddr, Ipv4Addr, Ipv6Addr, TcpListener, TcpStream},
    sync::{Arc, Mutex},
    thread,
    time::Duration,
};

use crate::step::{Arrival, Step};

#[derive(Clone, Copy)]
pub(crate) enum Listening {
    Plainly,
    /// At one of the two addresses of `localhost`.
    BesideADeadAddress {
        is_ipv6_dead: bool,
        is_silent: bool,
    },
}

/// What follows the answer.
#[derive(Clone, Copy)]
pub(crate) enum Afterwards {
    Waits,
    HangsUp,
    Floods,
}

/// Its threads end with the process.
pub(crate) struct Server {
    pub(crate) url: String,
    pub(crate) arrivals: Arc<Mutex<Vec<Arrival>>>,
    _silent_address: Option<(TcpListener, Vec<TcpStream>)>,
}

impl Server {
    pub(crate) fn start(listening: Listening, steps: &[Step]) -> io::Result<Self> {
        let (v4, v6): (IpAddr, IpAddr) = (Ipv4Addr::LOCALHOST.into(), Ipv6Addr::LOCALHOST.into());
        let (host, listener, silent) = match listening {
            Listening::Plainly => ("127.0.0.1", TcpListener::bind((v4, 0))?, None),
            Listening::BesideADeadAddress { is_ipv6_dead, is_silent } => {
                let (alive, dead) = if is_ipv6_dead { (v4, v6) } else { (v6, v4) };
                let (alive, dead) = bind_one_port(alive, dead)?;
                ("localhost", alive, is_silent.then_some(dead))
            }
        };
        let port = listener.local_addr()?.port();
        let server = Self {
            url: format!("http://{host}:{port}/path"),
            arrivals: Arc::default(),
            _silent_address: silent.map(fill_backlog).transpose()?,
        };
        let (steps, arrivals) = (steps.to_vec(), Arc::clone(&server.arrivals));
        thread::spawn(move || {
            for connection in listener.incoming().flatten() {
                let (steps, arrivals) = (steps.clone(), Arc::clone(&arrivals));
                thread::spawn(move || serve(&connection, &steps, &arrivals));
            }
        });
        Ok(server)
    }
}

/// A port that is free at one address may be taken at the other.
fn bind_one_port(first: IpAddr, second: IpAddr) -> io::Result<(TcpListener, TcpListener)> {
    loop {
        let listener = TcpListener::bind((first, 0))?;
        match TcpListener::bind((second, listener.local_addr()?.port())) {
            Err(error) if error.kind() == io::ErrorKind::AddrInUse => {}
            twin => return Ok((listener, twin?)),
        }
    }
}

/// A listener whose queue is full drops further attempts to connect, as a firewall does.
fn fill_backlog(listener: TcpListener) -> io::Result<(TcpListener, Vec<TcpStream>)> {
    let mut queued = Vec::new();
    loop {
        match TcpStream::connect_timeout(&listener.local_addr()?, Duration::from_millis(500)) {
            Ok(connection) => queued.push(connection),
            Err(error) if error.kind() == io::ErrorKind::TimedOut => return Ok((listener, queued)),
            Err(error) => return Err(error),
        }
    }
}

fn serve(mut connection: &TcpStream, steps: &[Step], log: &Mutex<Vec<Arrival>>) -> io::Result<()> {
    let mut reader = BufReader::new(connection);
    let surplus = Step::new("GET");
    loop {
        let arrival = read_request(&mut reader)?;
        let step = {
            let mut log = log.lock().unwrap();
            log.push(arrival);
            steps.get(log.len() - 1).unwrap_or(&surplus)
        };
        connection.write_all(step.answer.as_bytes())?;
        match step.afterwards {
            Afterwards::Waits => {}
            Afterwards::HangsUp => return Ok(()),
            Afterwards::Floods => loop {
                connection.write_all(&[b'x'; 4096])?;
                thread::sleep(Duration::from_millis(1));
            },
        }
    }
}

fn read_request(reader: &mut impl BufRead) -> io::Result<Arrival> {
    let mut lines = reader.lines().map_while(Result::ok).take_while(|line| !line.is_empty());
    let first = lines.next().ok_or(io::ErrorKind::UnexpectedEof)?;
    let headers: Vec<(String, String)> =
        lines.filter_map(|line| crate::parse_header(&line)).collect();
    let length = headers.iter().find(|(name, _)| name == "content-length");
    let length = length.and_then(|(_, value)| value.parse().ok()).unwrap_or(0);
    let mut body = String::new();
    reader.take(length).read_to_string(&mut body)?;
    // No server acts on a request whose body is cut short.
    if (body.len() as u64) < length {
        return Err(io::ErrorKind::UnexpectedEof.into());
    }
    Ok(Arrival { method: first.split(' ').next().unwrap_or_default().to_owned(), headers, body })
}
