//! The server's certificate: the user's, or one that it makes and keeps so that its fingerprint stays the same.

use std::io;
use std::path::Path;

use rti_link::tls::Identity;
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};

use super::write_atomically;
use crate::Error;
use crate::rti::Rti;

/// The certificate and its key share a file, so that they cannot get out of step.
const FILE_NAME: &str = "certificate.pem";

fn make() -> io::Result<String> {
    let made = rcgen::generate_simple_self_signed(["localhost", "127.0.0.1", "::1"].map(str::to_owned))
        .map_err(io::Error::other)?;
    Ok(made.cert.pem() + &made.signing_key.serialize_pem())
}

fn chain(pem: &[u8]) -> Option<Vec<CertificateDer<'static>>> {
    CertificateDer::pem_slice_iter(pem).collect::<Result<Vec<_>, _>>().ok().filter(|chain| !chain.is_empty())
}

fn key(pem: &[u8]) -> Option<PrivateKeyDer<'static>> {
    PrivateKeyDer::from_pem_slice(pem).ok()
}

fn read<T>(path: &Path, what: &str, parse: fn(&[u8]) -> Option<T>) -> Result<T, Error> {
    let text = std::fs::read(path).and_then(|bytes| rti_fom::decode_settings(&bytes).map_err(io::Error::other));
    let parsed = text.and_then(|text| {
        parse(text.as_bytes()).ok_or_else(|| io::Error::other(format!("it holds no {what} in PEM form")))
    });
    parsed.map_err(|cause| Error::Storage { path: path.to_owned(), cause })
}

impl Rti {
    pub(crate) async fn identity(&self) -> Result<Identity, Error> {
        let (own, config) = (self.storage.directory.join(FILE_NAME), &self.config);
        let unmade = |cause| Error::Storage { path: own.clone(), cause };
        if let Some(cluster) = self.cluster.as_ref().filter(|_| config.certificate.is_none()) {
            let pem = cluster.nats.certificate(make().map_err(unmade)?.into()).await?;
            let identity = chain(&pem).zip(key(&pem)).map(|(chain, key)| Identity { chain, key });
            return identity.ok_or_else(|| Error::Cluster("the cluster's certificate is damaged".into()));
        }
        if config.certificate.is_none() && !own.try_exists().map_err(unmade)? {
            make().and_then(|pem| write_atomically(&own, &[pem.as_bytes()])).map_err(unmade)?;
        }
        let chain_file = config.certificate.as_ref().unwrap_or(&own);
        let key_file = config.private_key.as_ref().unwrap_or(chain_file);
        Ok(Identity { chain: read(chain_file, "certificate", chain)?, key: read(key_file, "private key", key)? })
    }
}
