//! Look-up tables, for enumerations above all.

use rti_fom::Value;
use rti_proto::catalog::{quoted, suggestion};
use serde::Deserialize;

use super::{Converter, Direction, Kind};

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Settings {
    rows: Vec<(Value, Value)>,
    /// What a value without a row becomes, on each side.
    else_som: Option<Value>,
    else_fom: Option<Value>,
}

/// One side of a row: a value for each of the rule's values.
type Cell = Vec<Value>;

struct Column {
    cells: Vec<Cell>,
    otherwise: Option<Cell>,
}

/// The first row that fits is used in each direction, so either side may have a value more than once.
pub(super) struct Table([Column; 2]);

fn cell(value: Value) -> Cell {
    let name = |value| if let Value::Text(text) = value { Value::Enumerator(text.into()) } else { value };
    if let Value::Array(values) = value { values.into_iter().map(name).collect() } else { vec![name(value)] }
}

fn is_same(left: &[Value], right: &[Value]) -> bool {
    left.iter().zip(right).all(|(left, right)| match (left.as_str(), left.as_f64()) {
        (Some(name), _) => Some(name) == right.as_str(),
        _ if matches!((left, right), (Value::Integer(_), Value::Integer(_))) => left == right,
        (_, Some(number)) if [left, right].iter().any(|it| matches!(it, Value::Float32(_))) => {
            Some(number as f32) == right.as_f64().map(|it| it as f32)
        }
        (_, Some(number)) => Some(number) == right.as_f64(),
        _ => left == right,
    })
}

fn shown(cell: &[Value]) -> String {
    let one = |value: &Value| match (value, value.as_str(), value.as_f64()) {
        (_, Some(name), _) => quoted(name),
        (Value::Boolean(truth), ..) => truth.to_string(),
        (.., number) => number.unwrap_or(f64::NAN).to_string(),
    };
    cell.iter().map(one).collect::<Vec<_>>().join(", ")
}

impl Column {
    fn kinds(&self) -> Result<Vec<Kind>, String> {
        let all = || self.cells.iter().chain(&self.otherwise);
        let width = self.cells.first().ok_or("there are no rows")?.len();
        if let Some(odd) = all().find(|cell| cell.len() != width) {
            return Err(format!("[{}] has {} values, but the first row has {width}", shown(odd), odd.len()));
        }
        let kind = |at: usize| {
            if let Some(names) = all().map(|cell| cell[at].as_str().map(str::to_owned)).collect() {
                Ok(Kind::Name(names))
            } else if all().all(|cell| cell[at].as_f64().is_some()) {
                Ok(Kind::Number)
            } else if all().all(|cell| matches!(cell[at], Value::Boolean(_))) {
                Ok(Kind::Boolean)
            } else {
                Err("each side must be all names, all numbers or all booleans".to_owned())
            }
        };
        (0..width).map(kind).collect()
    }
}

impl Settings {
    pub(super) fn into_table(self) -> Result<Table, String> {
        let (som, fom) = self.rows.into_iter().map(|(som, fom)| (cell(som), cell(fom))).unzip();
        let column = |cells, otherwise: Option<Value>| Column { cells, otherwise: otherwise.map(cell) };
        let columns = [column(som, self.else_som), column(fom, self.else_fom)];
        columns.iter().try_for_each(|column| column.kinds().map(drop))?;
        Ok(Table(columns))
    }
}

impl Table {
    fn columns(&self, direction: Direction) -> (&Column, &Column) {
        let [som, fom] = &self.0;
        direction.choose((som, fom), (fom, som))
    }
}

impl Converter for Table {
    fn convert(&self, values: &mut Vec<Value>, direction: Direction) -> Result<(), String> {
        let (from, to) = self.columns(direction);
        let row = from.cells.iter().position(|cell| is_same(cell, values));
        let found = row.map(|row| &to.cells[row]).or(to.otherwise.as_ref());
        values.clone_from(found.ok_or_else(|| format!("the table has no row for {}", shown(values)))?);
        Ok(())
    }

    fn check(&self, input: &[Kind], direction: Direction) -> Result<Vec<Kind>, String> {
        let (from, to) = self.columns(direction);
        let own = from.kinds()?;
        if own.len() != input.len() {
            return Err(format!("its rows have {} values on that side, but it gets {}", own.len(), input.len()));
        }
        for (own, given) in own.iter().zip(input) {
            match (own, given) {
                (Kind::Name(names), Kind::Enumerator(known)) => {
                    if let Some(name) = names.iter().find(|name| !known.contains(name)) {
                        let hint = suggestion(name, known.iter().map(String::as_str));
                        return Err(format!("there is no enumerator {}{hint}", quoted(name)));
                    }
                }
                (Kind::Name(_), Kind::Name(_) | Kind::Text)
                | (Kind::Number, Kind::Number)
                | (Kind::Boolean, Kind::Boolean) => {}
                _ => return Err(format!("its rows have {own} where it gets {given}")),
            }
        }
        to.kinds()
    }

    fn losses(&self, input: &[Kind], direction: Direction) -> Vec<String> {
        let (from, to) = self.columns(direction);
        let is_first =
            |column: &Column, row: usize| !column.cells[..row].iter().any(|it| is_same(it, &column.cells[row]));
        let merged = (0..from.cells.len()).filter(|row| is_first(from, *row) && !is_first(to, *row));
        let mut losses: Vec<_> = merged
            .map(|row| format!("{} becomes {}, as another value does", shown(&from.cells[row]), shown(&to.cells[row])))
            .collect();
        let fate =
            to.otherwise.as_ref().map_or("cannot be converted".to_owned(), |it| format!("becomes {}", shown(it)));
        let has_row = |name: &&String| from.cells.iter().any(|cell| cell[0].as_str() == Some(name));
        match input {
            [Kind::Enumerator(names)] => {
                let missing = crate::mapping::report::listed(names.iter().filter(|name| !has_row(name)));
                losses.extend(missing.map(|missing| format!("without a row, each of {missing} {fate}")));
            }
            [Kind::Boolean] if from.cells.iter().any(|cell| *cell != from.cells[0]) => {}
            _ => losses.push(format!("a value without a row {fate}")),
        }
        losses
    }
}
