//! The server's certificate: the user's, or one that it makes and keeps so that its fingerprint stays the same.

use std::io;
use std::path::Path;

use rti_link::tls::Identity;
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};

use super::{Storage, write_atomically};
use crate::{Config, Error};

/// The certificate and its key share a file, so that they cannot get out of step.
const FILE_NAME: &str = "certificate.pem";

fn make_if_absent(path: &Path) -> io::Result<()> {
    if path.try_exists()? {
        return Ok(());
    }
    let made = rcgen::generate_simple_self_signed(["localhost", "127.0.0.1", "::1"].map(str::to_owned))
        .map_err(io::Error::other)?;
    write_atomically(path, &[made.cert.pem().as_bytes(), made.signing_key.serialize_pem().as_bytes()])
}

fn read<T>(path: &Path, what: &str, parse: fn(&[u8]) -> Option<T>) -> Result<T, Error> {
    let text = std::fs::read(path).and_then(|bytes| rti_fom::decode_settings(&bytes).map_err(io::Error::other));
    let parsed = text.and_then(|text| {
        parse(text.as_bytes()).ok_or_else(|| io::Error::other(format!("it holds no {what} in PEM form")))
    });
    parsed.map_err(|cause| Error::Storage { path: path.to_owned(), cause })
}

impl Storage {
    pub(crate) fn identity(&self, config: &Config) -> Result<Identity, Error> {
        let own = self.directory.join(FILE_NAME);
        if config.certificate.is_none() {
            make_if_absent(&own).map_err(|cause| Error::Storage { path: own.clone(), cause })?;
        }
        let chain_file = config.certificate.as_ref().unwrap_or(&own);
        let chain = |pem: &[u8]| {
            CertificateDer::pem_slice_iter(pem).collect::<Result<Vec<_>, _>>().ok().filter(|chain| !chain.is_empty())
        };
        let key = |pem: &[u8]| PrivateKeyDer::from_pem_slice(pem).ok();
        let key_file = config.private_key.as_ref().unwrap_or(chain_file);
        Ok(Identity { chain: read(chain_file, "certificate", chain)?, key: read(key_file, "private key", key)? })
    }
}
