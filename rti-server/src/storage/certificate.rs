//! The certificate that the server makes for itself, and keeps so that its fingerprint stays the same.

use std::io;
use std::path::Path;

use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};

use super::{Storage, write_atomically};
use crate::Error;

/// The certificate and its key share a file, so that they cannot get out of step.
const FILE_NAME: &str = "certificate.pem";

type Identity = (CertificateDer<'static>, PrivateKeyDer<'static>);

fn read_or_make(path: &Path) -> io::Result<Identity> {
    if !path.try_exists()? {
        let made = rcgen::generate_simple_self_signed(["localhost".to_owned()]).map_err(io::Error::other)?;
        write_atomically(path, &[made.cert.pem().as_bytes(), made.signing_key.serialize_pem().as_bytes()])?;
    }
    let pem = std::fs::read(path)?;
    let damaged =
        |error| io::Error::other(format!("it is not a PEM certificate and key ({error}); delete it to get a new one"));
    Ok((CertificateDer::from_pem_slice(&pem).map_err(damaged)?, PrivateKeyDer::from_pem_slice(&pem).map_err(damaged)?))
}

impl Storage {
    pub(crate) fn certificate(&self) -> Result<Identity, Error> {
        let path = self.directory.join(FILE_NAME);
        read_or_make(&path).map_err(|cause| Error::Storage { path, cause })
    }
}
