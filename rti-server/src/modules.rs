//! From the FOM modules in a call to a merged model, or to the standard exception.

use std::path::PathBuf;

use rti_fom::limits::MAX_TOTAL_BYTES;
use rti_fom::{Edition, ErrorKind, Fom, MergeOptions, Module};
use rti_proto::catalog::quoted;
use rti_proto::fedpro::FomModule;
use rti_proto::fedpro::fom_module::FomModule as Source;
use rti_proto::{Exception, ExceptionKind, exception};

use crate::engine::Model;

/// More than this many warnings from one merge are counted but not logged.
const LOGGED_WARNINGS: usize = 20;

/// A call is refused without reading further when this many of its modules are bad.
const REPORTED_MODULES: usize = 20;

pub(crate) struct Loader {
    pub(crate) directory: Option<PathBuf>,
    pub(crate) strict: bool,
}

fn fom_exception(error: rti_fom::Error) -> Exception {
    let kind = match error.kind() {
        ErrorKind::CouldNotOpen => ExceptionKind::CouldNotOpenFOM,
        ErrorKind::Unreadable => ExceptionKind::ErrorReadingFOM,
        ErrorKind::Invalid => ExceptionKind::InvalidFOM,
        _ => ExceptionKind::InconsistentFOM,
    };
    Exception::new(kind, error.to_string())
}

fn as_mim_exception(exception: Exception) -> Exception {
    let kind = match exception.kind() {
        ExceptionKind::CouldNotOpenFOM => ExceptionKind::CouldNotOpenMIM,
        ExceptionKind::ErrorReadingFOM => ExceptionKind::ErrorReadingMIM,
        _ => ExceptionKind::InvalidMIM,
    };
    Exception::new(kind, exception.details())
}

/// The Java clients zip any file that is larger.
const JAVA_PLAIN_FILE_BYTES: usize = 1024;

/// Whether an Evolved client that sends these modules must be the C++ one, which nothing else on the wire tells.
/// Java's sends only whole URLs, archives, and small files under their base names.
pub(crate) fn are_from_cpp(modules: &[FomModule]) -> bool {
    modules.iter().any(|module| match &module.fom_module {
        Some(Source::File(file)) => file.content.len() > JAVA_PLAIN_FILE_BYTES || file.name.contains(['/', '\\']),
        // One letter is a Windows drive.
        Some(Source::Url(name)) => name.split_once(':').is_none_or(|(scheme, _)| scheme.len() < 2),
        Some(Source::CompressedModule(_)) | None => false,
    })
}

/// The name by which the C++ Evolved client knows this fault of a module, where Java's knows another.
pub(crate) fn cpp_evolved_name(kind: ExceptionKind) -> Option<&'static str> {
    match kind {
        ExceptionKind::CouldNotOpenFOM => Some("CouldNotOpenFDD"),
        ExceptionKind::ErrorReadingFOM | ExceptionKind::InvalidFOM => Some("ErrorReadingFDD"),
        _ => None,
    }
}

pub(crate) fn is_monitor_module(module: &FomModule) -> bool {
    matches!(&module.fom_module, Some(Source::File(file)) if file.content == rti_mom::MONITOR_MODULE)
}

fn log_warnings(fom: &Fom) {
    fom.warnings().iter().take(LOGGED_WARNINGS).for_each(|warning| tracing::warn!("{warning}"));
    if let unlogged @ 1.. = fom.warnings().len().saturating_sub(LOGGED_WARNINGS) {
        tracing::warn!("{unlogged} more warnings about the FOM; `rti fom check` shows them all");
    }
}

impl Loader {
    /// Reads one module, or those of an archive. One that the federation already has is not parsed again.
    fn read(&self, module: FomModule, loaded: &[Module]) -> Result<Vec<Module>, Exception> {
        let modules = match (module.fom_module, &self.directory) {
            (Some(Source::File(file)), _) => match loaded.iter().find(|known| *known.source() == file.content) {
                Some(known) => Ok(vec![known.clone()]),
                None => Module::parse(&file.name, file.content).map(|module| vec![module]),
            },
            (Some(Source::CompressedModule(archive)), _) => Module::from_zip(&archive),
            (Some(Source::Url(name)), Some(directory)) => {
                Module::open_within(directory, &name).map(|module| vec![module])
            }
            (Some(Source::Url(name)), None) => {
                let advice = "the federate sent only its name, and the server has no --fom-dir to look in";
                return Err(exception!(CouldNotOpenFOM, "cannot open {}: {advice}", quoted(&name)));
            }
            (None, _) => return Err(exception!(CouldNotOpenFOM, "a FOM module has neither content nor a name")),
        };
        modules.map_err(fom_exception)
    }

    /// Reads every module, so that one refusal can tell of all the bad ones.
    fn read_all(&self, sources: Vec<FomModule>, loaded: &[Module]) -> Result<Vec<Module>, Exception> {
        let (mut modules, mut faults, mut bytes) = (Vec::new(), Vec::new(), 0);
        for source in sources {
            match self.read(source, loaded) {
                Ok(read) => {
                    bytes += read.iter().map(|module| module.source().len()).sum::<usize>();
                    modules.extend(read);
                }
                Err(fault) => faults.push(fault),
            }
            if bytes > MAX_TOTAL_BYTES {
                return Err(exception!(
                    InvalidFOM,
                    "the modules have over {MAX_TOTAL_BYTES} bytes in all (MAX_TOTAL_BYTES)"
                ));
            }
            if faults.len() == REPORTED_MODULES {
                break;
            }
        }
        let details = faults.iter().map(Exception::details).collect::<Vec<_>>().join("\n");
        faults.first().map_or(Ok(modules), |first| Err(Exception::new(first.kind(), details)))
    }

    fn read_mim(&self, source: FomModule) -> Result<Module, Exception> {
        let reserved =
            || exception!(DesignatorIsHLAstandardMIM, "a MIM of your own needs another designator than HLAstandardMIM");
        if matches!(&source.fom_module, Some(Source::Url(name)) if name == rti_mom::STANDARD_MIM_DESIGNATOR) {
            return Err(reserved());
        }
        match <[Module; 1]>::try_from(self.read(source, &[]).map_err(as_mim_exception)?) {
            Ok([mim]) if mim.designator() == rti_mom::STANDARD_MIM_DESIGNATOR => Err(reserved()),
            Ok([mim]) => Ok(mim),
            Err(several) => Err(exception!(InvalidMIM, "the MIM's archive holds {} modules, not one", several.len())),
        }
    }

    /// The model of a new federation. Without an `edition`, the modules' format decides.
    pub(crate) fn create(
        &self,
        sources: Vec<FomModule>,
        mim: Option<FomModule>,
        edition: Option<Edition>,
    ) -> Result<Model, Exception> {
        let mim = mim.map(|mim| self.read_mim(mim)).transpose()?;
        let modules = self.read_all(sources, &[])?;
        let edition = edition.unwrap_or_else(|| rti_mom::edition_of(&modules));
        let options = MergeOptions::default().strict(self.strict);
        let fom = rti_mom::create_fom(edition, mim, modules, &options).map_err(fom_exception)?;
        log_warnings(&fom);
        Model::new(fom, edition)
    }

    /// The model with a joiner's modules, unless it has them all, and their positions in its list.
    pub(crate) fn extend(
        &self,
        model: &Model,
        sources: Vec<FomModule>,
        supplier: &str,
    ) -> Result<(Option<Model>, Vec<usize>), Exception> {
        let modules = self.read_all(sources, model.fom.modules())?;
        let positions = |fom: &Fom| -> Vec<_> {
            modules
                .iter()
                .map(|given| fom.modules().iter().position(|known| known.source() == given.source()))
                .collect()
        };
        let mut grown = None;
        if positions(&model.fom).contains(&None) {
            let options = MergeOptions::default().strict(self.strict).supplier(supplier);
            let fom = model.fom.merge(modules.clone(), &options).map_err(fom_exception)?;
            log_warnings(&fom);
            grown = Some(Model::new(fom, model.edition)?);
        }
        let mut positions: Vec<_> = positions(&grown.as_ref().unwrap_or(model).fom).into_iter().flatten().collect();
        positions.sort_unstable();
        positions.dedup();
        Ok((grown, positions))
    }
}
