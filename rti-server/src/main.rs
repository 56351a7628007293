//! The `rti-server` daemon.

use std::io::{IsTerminal, Write};
use std::path::PathBuf;
use std::process::ExitCode;
use std::time::Duration;

use clap::builder::BoolishValueParser;
use clap::{CommandFactory, Parser};
use rti_server::{Config, Error, LogFormat, Server, User};
use tracing_subscriber::EnvFilter;

/// The server of Partita, an HLA run-time infrastructure.
///
/// Flags beat RTI_* variables, which beat the configuration file. RTI_LOG sets the log level.
#[derive(Parser)]
#[command(
    name = "rti-server",
    version,
    after_help = "Examples:
  rti-server                                  # every transport and the console, on loopback
  rti-server --listen tcp://127.0.0.1:0       # one transport, on a free port
  rti-server --config rti.toml --log-format json
  rti-server --cluster nats://127.0.0.1:4222  # one node of several"
)]
struct Flags {
    /// A TOML file of settings
    #[arg(long, env = "RTI_CONFIG", global = true, value_name = "FILE")]
    config: Option<PathBuf>,
    /// A URL to listen on in place of the default listeners: grpc, grpcs, quic, tcp, tls, ws, wss, http or https; port 0 picks a free port
    #[arg(long, env = "RTI_LISTEN", value_name = "URL", value_delimiter = ',')]
    listen: Vec<String>,
    /// Where to keep the certificate, the users and the saves [default: the platform's data directory]
    #[arg(long, env = "RTI_DATA_DIR", global = true, value_name = "DIR")]
    data_dir: Option<PathBuf>,
    /// The file of users [default: users.toml in the data directory]
    #[arg(long, env = "RTI_USERS_FILE", global = true, value_name = "FILE")]
    users_file: Option<PathBuf>,
    /// How to write the log [default: text]
    #[arg(long, env = "RTI_LOG_FORMAT", value_name = "FORMAT")]
    log_format: Option<LogFormat>,
    /// Where to look for FOM modules that a federate only names
    #[arg(long, env = "RTI_FOM_DIR", value_name = "DIR")]
    fom_dir: Option<PathBuf>,
    /// Refuse FOM modules that break the standard's rules in harmless ways
    #[arg(long, env = "RTI_STRICT", value_name = "BOOL", num_args = 0..=1, require_equals = true,
          default_missing_value = "true", value_parser = BoolishValueParser::new(), hide_possible_values = true)]
    strict: Option<bool>,
    /// How long a federate stays joined after its connection ends [default: 30]
    #[arg(long, env = "RTI_RESUME_WINDOW", value_name = "SECONDS", value_parser = seconds)]
    resume_window: Option<Duration>,
    /// Let listeners beyond loopback take federates without credentials
    #[arg(long, env = "RTI_ALLOW_ANONYMOUS", value_name = "BOOL", num_args = 0..=1, require_equals = true,
          default_missing_value = "true", value_parser = BoolishValueParser::new(), hide_possible_values = true)]
    allow_anonymous: Option<bool>,
    /// Be one node of a cluster that keeps its state in NATS JetStream, at one URL or several with commas between
    #[arg(long, env = "RTI_CLUSTER", global = true, value_name = "URL", hide_env_values = true)]
    cluster: Option<String>,
    #[command(subcommand)]
    command: Option<Command>,
}

#[derive(clap::Subcommand)]
enum Command {
    /// Add a user, or replace one, and print its new token. A running server needs no restart.
    ///
    /// Each right takes a federation's name, or the start of one followed by *, and may be given several times.
    /// With no right given, the user has them all.
    #[command(after_help = "Examples:
  rti-server add-user pilot --join Harbour --create 'Drill *'
  rti-server add-user prometheus --watch '*'
  echo 'slack water' | rti-server add-user chief --password-stdin")]
    AddUser(NewUser),
    /// Print a script that completes this command's flags in a shell.
    #[command(after_help = "Examples:
  rti-server completions bash > ~/.local/share/bash-completion/completions/rti-server")]
    Completions { shell: clap_complete::Shell },
}

#[derive(clap::Args)]
struct NewUser {
    /// The user's name, which has no colon
    name: String,
    /// Read a password from standard input, for HLA 4 credentials of the form NAME:PASSWORD
    #[arg(long)]
    password_stdin: bool,
    /// Create the federation
    #[arg(long, value_name = "FEDERATION")]
    create: Vec<String>,
    /// Destroy it
    #[arg(long, value_name = "FEDERATION")]
    destroy: Vec<String>,
    /// Join it, or watch it
    #[arg(long, value_name = "FEDERATION")]
    join: Vec<String>,
    /// Use the MOM to act on other federates
    #[arg(long, value_name = "FEDERATION")]
    manage: Vec<String>,
    /// Monitor and record it, and see it in the console and the metrics
    #[arg(long, value_name = "FEDERATION")]
    watch: Vec<String>,
}

type Outcome = Result<(), Box<dyn std::error::Error>>;

async fn add_user(
    NewUser { name, password_stdin, create, destroy, join, manage, watch }: NewUser,
    config: &Config,
) -> Outcome {
    let mut user = User::new(name);
    if [&create, &destroy, &join, &manage, &watch].iter().any(|federations| !federations.is_empty()) {
        (user.create, user.destroy, user.join, user.manage, user.watch) = (create, destroy, join, manage, watch);
    }
    let password = password_stdin.then(|| std::io::stdin().lines().next().transpose()).transpose()?;
    let password = password.map(|line| line.unwrap_or_default().trim_start_matches('\u{feff}').to_owned());
    let token = match (&config.users_file, &config.data_dir) {
        (Some(file), _) => user.add_to_file(file, password.as_deref())?,
        (None, _) if let Some(cluster) = &config.cluster => user.add_to_cluster(cluster, password.as_deref()).await?,
        (None, Some(directory)) => user.add_to(directory, password.as_deref())?,
        (None, None) => return Err("there is no data directory: give --data-dir".into()),
    };
    Ok(writeln!(std::io::stdout(), "{token}")?)
}

fn seconds(text: &str) -> Result<Duration, &'static str> {
    text.trim()
        .parse()
        .ok()
        .and_then(|seconds| Duration::try_from_secs_f64(seconds).ok())
        .ok_or("not a number of seconds")
}

impl Flags {
    fn into_config(self) -> Result<Config, Error> {
        let mut config = self.config.map_or_else(|| Ok(Config::default()), Config::from_file)?;
        if !self.listen.is_empty() {
            config.listen = self.listen;
        }
        config.data_dir = self.data_dir.or(config.data_dir);
        if let Some(url) = self.cluster {
            config.cluster.get_or_insert_default().url = url;
        }
        config.users_file = self.users_file.or(config.users_file);
        config.log_format = self.log_format.unwrap_or(config.log_format);
        config.fom_dir = self.fom_dir.or(config.fom_dir);
        config.strict = self.strict.unwrap_or(config.strict);
        config.resume_window = self.resume_window.unwrap_or(config.resume_window);
        config.allow_anonymous = self.allow_anonymous.unwrap_or(config.allow_anonymous);
        Ok(config)
    }
}

/// Listens for the signals at once, so that none is missed after `ready` has been printed.
#[cfg(unix)]
fn stop_signal() -> std::io::Result<impl Future<Output = ()>> {
    use tokio::signal::unix::{SignalKind, signal};
    let (mut interrupt, mut terminate) = (signal(SignalKind::interrupt())?, signal(SignalKind::terminate())?);
    Ok(async move {
        tokio::select! {
            _ = interrupt.recv() => {}
            _ = terminate.recv() => {}
        }
    })
}

#[cfg(not(unix))]
fn stop_signal() -> std::io::Result<impl Future<Output = ()>> {
    Ok(async { _ = tokio::signal::ctrl_c().await })
}

async fn serve(config: Config) -> Outcome {
    let stop = stop_signal()?;
    // The usual soft limit of 1,024 open files would be the limit on federates.
    if let Err(error) = rlimit::increase_nofile_limit(u64::MAX) {
        tracing::warn!("cannot raise the limit on open files: {error}");
    }
    let server = Server::start(config).await?;
    let listening: String = server.urls().iter().map(|url| format!("listening {url}\n")).collect();
    // A service whose output has been closed serves all the same.
    _ = writeln!(std::io::stdout(), "{listening}ready");
    stop.await;
    tracing::info!("shutting down");
    server.shutdown().await;
    Ok(())
}

fn start_log(format: LogFormat) {
    let filter = EnvFilter::builder().with_env_var("RTI_LOG").with_default_directive(tracing::Level::INFO.into());
    let logs = tracing_subscriber::fmt().with_env_filter(filter.from_env_lossy()).with_target(false);
    let logs = logs.with_writer(std::io::stderr);
    match format {
        LogFormat::Json => logs.json().flatten_event(true).with_current_span(false).with_span_list(false).init(),
        _ => logs.with_ansi(std::io::stderr().is_terminal()).init(),
    }
}

async fn obey(command: Option<Command>, config: Result<Config, Error>) -> Outcome {
    match command {
        None => serve(config?).await,
        Some(Command::AddUser(user)) => add_user(user, &config?).await,
        Some(Command::Completions { shell }) => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Flags::command(), "rti-server", &mut script);
            Ok(std::io::stdout().write_all(&script)?)
        }
    }
}

#[tokio::main]
async fn main() -> ExitCode {
    let mut flags = Flags::parse();
    let (command, asked_for) = (flags.command.take(), flags.log_format);
    let config = flags.into_config();
    let format = config.as_ref().map_or(asked_for.unwrap_or_default(), |config| config.log_format);
    start_log(format);
    match obey(command, config).await {
        Ok(()) => return ExitCode::SUCCESS,
        Err(error) if format == LogFormat::Json => tracing::error!("{error}"),
        Err(error) => eprintln!("error: {error}"),
    }
    ExitCode::FAILURE
}
