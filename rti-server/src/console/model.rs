//! A federation's FOM, as the console's class tree needs it. Each item's handle is its position in its list, plus one.

use axum::Json;
use axum::response::IntoResponse;
use rti_fom::{Definition, Fom, Order, TransportationId};
use serde_json::{Value, json};

use super::Refusal;
use super::api::Watched;

fn describe(fom: &Fom) -> Value {
    let item = |definition: &Definition, mut more: Value| {
        more["name"] = definition.name().into();
        more["module"] = fom.origin(definition).file.into();
        more["semantics"] = definition.property("semantics").into();
        more
    };
    let handling = |transportation: TransportationId, order: Order| {
        let order = if order == Order::Timestamp { "timestamp" } else { "receive" };
        format!("{}, {order} order", fom.transportations()[transportation.index()].name())
    };
    let objects = fom.object_classes().iter().map(|class| {
        let members: Vec<_> = class.attributes().iter().map(|id| id.index() + 1).collect();
        let parent = class.parent().map(|parent| parent.index() + 1);
        let mim = fom.is_from_mim(class.definition());
        item(class.definition(), json!({ "path": class.path(), "parent": parent, "mim": mim, "members": members }))
    });
    let interactions = fom.interaction_classes().iter().map(|class| {
        let members: Vec<_> = class.parameters().iter().map(|id| id.index() + 1).collect();
        let (parent, mim) = (class.parent().map(|parent| parent.index() + 1), fom.is_from_mim(class.definition()));
        let handling = handling(class.transportation(), class.order());
        let more =
            json!({ "path": class.path(), "parent": parent, "mim": mim, "members": members, "handling": handling });
        item(class.definition(), more)
    });
    let attributes = fom.attributes().iter().map(|it| {
        item(
            it.definition(),
            json!({ "datatype": it.datatype(), "handling": handling(it.transportation(), it.order()) }),
        )
    });
    let parameters = fom.parameters().iter().map(|it| item(it.definition(), json!({ "datatype": it.datatype() })));
    let modules = fom.modules().iter().map(|it| json!({ "name": it.designator(), "supplier": it.supplier() }));
    json!({
        "modules": Value::from_iter(modules),
        "objects": Value::from_iter(objects),
        "interactions": Value::from_iter(interactions),
        "attributes": Value::from_iter(attributes),
        "parameters": Value::from_iter(parameters),
    })
}

pub(super) async fn model(watched: Watched) -> Result<impl IntoResponse, Refusal> {
    let fom = watched.look(|federation| federation.model().fom.clone()).await?;
    super::aside(move || Json(describe(&fom)).into_response()).await
}
