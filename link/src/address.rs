//! The URLs that servers listen on and federates connect to.

use std::fmt;
use std::str::FromStr;

use url::{Host, Url};

macro_rules! schemes {
    ($($(#[$doc:meta])* $scheme:ident = $name:literal, $port:literal;)*) => {
        /// A transport.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Scheme {
            $($(#[$doc])* $scheme,)*
        }

        impl Scheme {
            const ALL: &[Self] = &[$(Self::$scheme),*];

            /// The scheme as URLs spell it.
            pub const fn name(self) -> &'static str {
                match self {
                    $(Self::$scheme => $name,)*
                }
            }

            /// The port of a URL that names none.
            pub const fn default_port(self) -> u16 {
                match self {
                    $(Self::$scheme => $port,)*
                }
            }
        }
    };
}

schemes! {
    /// One two-way gRPC stream of batches.
    Grpc = "grpc", 15166;
    /// The same inside TLS.
    Grpcs = "grpcs", 15166;
    /// A QUIC stream, and datagrams for best-effort data.
    Quic = "quic", 15166;
    /// The standard framing over TCP.
    Tcp = "tcp", 15164;
    /// The same inside TLS.
    Tls = "tls", 15165;
    /// The standard framing over WebSocket.
    Ws = "ws", 15167;
    /// The same inside TLS.
    Wss = "wss", 15167;
    /// The server's console and metrics. No federate connects to it.
    Http = "http", 15168;
    /// The same inside TLS.
    Https = "https", 15168;
}

impl Scheme {
    /// Whether the transport is encrypted, and so has a certificate.
    pub const fn is_secure(self) -> bool {
        matches!(self, Self::Grpcs | Self::Quic | Self::Tls | Self::Wss | Self::Https)
    }

    /// Whether it is the console's.
    pub const fn is_http(self) -> bool {
        matches!(self, Self::Http | Self::Https)
    }

    /// Whether a write reaches the socket only when tasks of the transport's library have run.
    pub const fn has_own_tasks(self) -> bool {
        matches!(self, Self::Grpc | Self::Grpcs | Self::Quic)
    }
}

/// The SHA-256 digest of a certificate.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Fingerprint([u8; 32]);

impl Fingerprint {
    /// The fingerprint of a DER certificate.
    pub fn of(certificate: &[u8]) -> Self {
        let mut digest = [0; 32];
        digest.copy_from_slice(ring::digest::digest(&ring::digest::SHA256, certificate).as_ref());
        Self(digest)
    }

    /// Reads 64 hexadecimal digits, with or without the colons that other tools print between them.
    fn parse(text: &str) -> Option<Self> {
        let digits = text.chars().filter(|digit| *digit != ':').map(|digit| digit.to_digit(16));
        let digits: [u32; 64] = digits.collect::<Option<Vec<_>>>()?.try_into().ok()?;
        Some(Self(std::array::from_fn(|index| (digits[2 * index] << 4 | digits[2 * index + 1]) as u8)))
    }
}

impl fmt::Display for Fingerprint {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.iter().try_for_each(|byte| write!(formatter, "{byte:02x}"))
    }
}

/// Text that is not the URL of a server.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{url:?} is not a usable URL: {reason}")]
pub struct AddressError {
    url: String,
    reason: String,
}

/// Where a server listens: `SCHEME://HOST[:PORT][?fingerprint=HEX]`. A bare host means `tcp`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Address {
    /// The transport.
    pub scheme: Scheme,
    /// A name, or an IP address without brackets.
    pub host: String,
    /// The port. A listener takes 0 to mean any free one.
    pub port: u16,
    /// The certificate that the server must present.
    pub fingerprint: Option<Fingerprint>,
    /// A listener's `?anonymous=`: whether it takes federates that have no credentials.
    pub anonymous: Option<bool>,
}

impl Address {
    /// `HOST:PORT`, with brackets around an IPv6 address.
    pub fn authority(&self) -> String {
        if self.host.contains(':') {
            format!("[{}]:{}", self.host, self.port)
        } else {
            format!("{}:{}", self.host, self.port)
        }
    }

    fn parse(text: &str) -> Result<Self, String> {
        let (name, rest) = text.split_once("://").unwrap_or(("tcp", text));
        let scheme = Scheme::ALL.iter().copied().find(|scheme| scheme.name().eq_ignore_ascii_case(name));
        let scheme = scheme.ok_or_else(|| {
            format!("the scheme is {name:?}, not grpc, grpcs, quic, tcp, tls, ws, wss, http or https")
        })?;
        // Under its own scheme, the parser would drop the port 80 of a ws URL as that scheme's default.
        let url = Url::parse(&format!("rti://{rest}")).map_err(|error| error.to_string())?;
        let host = match url.host().ok_or("it names no host")? {
            Host::Ipv6(address) => address.to_string(),
            other => other.to_string(),
        };
        if !matches!(url.path(), "" | "/") || !url.username().is_empty() || url.fragment().is_some() {
            return Err("it may hold only a scheme, a host, a port and options".into());
        }
        let (mut fingerprint, mut anonymous) = (None, None);
        for (key, value) in url.query_pairs() {
            match &*key {
                "anonymous" => anonymous = Some(value.parse().map_err(|_| "anonymous is true or false")?),
                "fingerprint" if scheme.is_secure() => {
                    fingerprint = Some(Fingerprint::parse(&value).ok_or("a fingerprint is 64 hexadecimal digits")?);
                }
                _ => return Err(format!("{} takes no option {key:?}", scheme.name())),
            }
        }
        Ok(Self { scheme, host, port: url.port().unwrap_or(scheme.default_port()), fingerprint, anonymous })
    }
}

impl FromStr for Address {
    type Err = AddressError;

    fn from_str(text: &str) -> Result<Self, AddressError> {
        Self::parse(text.trim()).map_err(|reason| AddressError { url: text.to_owned(), reason })
    }
}

impl fmt::Display for Address {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{}://{}", self.scheme.name(), self.authority())?;
        self.fingerprint.map_or(Ok(()), |fingerprint| write!(formatter, "?fingerprint={fingerprint}"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(text: &str) -> String {
        text.parse::<Address>().map_or_else(|error| error.reason, |address| address.to_string())
    }

    #[test]
    fn urls_take_their_defaults() {
        assert_eq!(read("localhost"), "tcp://localhost:15164");
        assert_eq!(read(" GRPC://harbour.example/ "), "grpc://harbour.example:15166");
        assert_eq!(read("ws://localhost:80?anonymous=false"), "ws://localhost:80");
        assert_eq!(read("quic://[::1]:0"), "quic://[::1]:0");
        let pinned = format!("quic://127.0.0.1:15166?fingerprint={}", "ab".repeat(32));
        assert_eq!(read(&format!("quic://127.0.0.1?fingerprint={}", ["AB"; 32].join(":"))), pinned);
    }

    #[test]
    fn a_bad_url_is_refused_with_its_cause() {
        assert_eq!(
            read("rti://localhost"),
            "the scheme is \"rti\", not grpc, grpcs, quic, tcp, tls, ws, wss, http or https"
        );
        assert_eq!(read("tcp://localhost:99999"), "invalid port number");
        assert_eq!(read("quic://localhost?fingerprint=abc"), "a fingerprint is 64 hexadecimal digits");
        assert_eq!(read("tcp://localhost?fingerprint=abc"), "tcp takes no option \"fingerprint\"");
        assert_eq!(read("tcp://"), "it names no host");
    }
}
