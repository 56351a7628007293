//! The live view in a terminal.

use std::time::{Duration, Instant};

use anyhow::Result;
use ratatui::crossterm::event::{self, Event, KeyCode, KeyEventKind, KeyModifiers};
use ratatui::layout::{Constraint, Layout};
use ratatui::style::{Style, Stylize};
use ratatui::text::Line;
use ratatui::widgets::{Block, Padding, Paragraph, Wrap};
use ratatui::{DefaultTerminal, Frame};

use super::observer::Observer;
use super::picture::{Picture, Tone};

/// The findings get at least this many lines, so that the table does not jump as they come and go.
const FINDING_LINES: u16 = 3;

#[derive(PartialEq)]
pub(super) enum Ending {
    Quit,
    Destroyed,
}

fn line((tone, text): (Tone, String)) -> Line<'static> {
    let style = match tone {
        Tone::Calm => Style::new(),
        Tone::Waiting => Style::new().yellow(),
        Tone::Stuck => Style::new().red().bold(),
    };
    Line::styled(text, style)
}

/// Draws from the row `first` on, which is lowered if the table ends too soon. Gives the rows that fit.
fn draw(frame: &mut Frame<'_>, picture: &Picture, first: &mut usize) -> usize {
    let framed = || Block::bordered().border_style(Style::new().dim()).padding(Padding::horizontal(1));
    let (findings, mut rows) = (picture.findings(), picture.table());
    let width = usize::from(frame.area().width).saturating_sub(12).max(1);
    let height: usize = findings.iter().map(|(_, text)| text.chars().count().div_ceil(width)).sum();
    let height = u16::try_from(height).unwrap_or(u16::MAX).min(frame.area().height / 3).max(FINDING_LINES);
    let parts = [Constraint::Length(height + 2), Constraint::Fill(1), Constraint::Length(2)];
    let [top, middle, bottom] = Layout::vertical(parts).areas(frame.area());

    let title = Line::from(format!(" {} ", picture.title())).bold().not_dim();
    let findings = Paragraph::new(Vec::from_iter(findings.into_iter().map(line))).wrap(Wrap { trim: true });
    frame.render_widget(findings.block(framed().title(title)), top);

    let (heading, fit) = (line(rows.remove(0)).bold(), usize::from(middle.height.saturating_sub(3)));
    *first = rows.len().saturating_sub(fit).min(*first);
    let keys = match rows.len() > fit {
        true => format!(" {} to {} of {}; the arrows scroll, q quits ", *first + 1, *first + fit, rows.len()),
        false => " q quits ".to_owned(),
    };
    let lines = std::iter::once(heading).chain(rows.into_iter().skip(*first).take(fit).map(line));
    let table = Paragraph::new(Vec::from_iter(lines)).block(framed().title_bottom(Line::from(keys).right_aligned()));
    frame.render_widget(table, middle);
    frame.render_widget(Paragraph::new(picture.module_list()).dim().wrap(Wrap { trim: true }), bottom);
    fit
}

async fn follow(terminal: &mut DefaultTerminal, observer: &mut Observer, interval: Duration) -> Result<Ending> {
    let (mut first, mut fit) = (0, 0);
    while let Some(picture) = observer.look().await? {
        let due = Instant::now() + interval;
        loop {
            terminal.draw(|frame| fit = draw(frame, &picture, &mut first))?;
            // The connection has a thread of its own, so this one may block.
            if !event::poll(due.saturating_duration_since(Instant::now()))? {
                break;
            }
            let Event::Key(key) = event::read()? else { continue };
            first = match key.code {
                _ if key.kind == KeyEventKind::Release => first,
                KeyCode::Char('q') | KeyCode::Esc => return Ok(Ending::Quit),
                KeyCode::Char('c') if key.modifiers.contains(KeyModifiers::CONTROL) => return Ok(Ending::Quit),
                KeyCode::Up | KeyCode::Char('k') => first.saturating_sub(1),
                KeyCode::Down | KeyCode::Char('j') => first + 1,
                KeyCode::PageUp => first.saturating_sub(fit),
                KeyCode::PageDown => first + fit,
                KeyCode::Home => 0,
                KeyCode::End => picture.federates.len(),
                _ => first,
            };
        }
    }
    Ok(Ending::Destroyed)
}

pub(super) async fn show(observer: &mut Observer, interval: Duration) -> Result<Ending> {
    let stop = crate::connect::stop_signal()?;
    let mut terminal = ratatui::try_init()?;
    let ending = tokio::select! {
        ending = follow(&mut terminal, observer, interval) => ending,
        () = stop => Ok(Ending::Quit),
    };
    ratatui::restore();
    ending
}
