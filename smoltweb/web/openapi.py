"""The errors that routes share, added to the OpenAPI schema after it has been generated."""

from typing import Any

Json = dict[str, Any]

MEANINGS = {
    "400": ("Refused", "Refused, and nothing was saved."),
    "401": ("NotSignedIn", "No token, or one that is not valid."),
    "403": ("Forbidden", "Your role in the study, or your token, does not allow it."),
    "404": ("NotFound", "No such thing, or a study of which you are not a member."),
    "405": ("MethodNotAllowed", "The route does not have this method."),
    "406": ("NotAcceptable", "The route cannot answer in any type that `Accept` names."),
    "409": ("InUse", "Other records use this one, or it is the study's last manager."),
    "413": ("TooLarge", "The request is larger than the server takes."),
    "415": ("UnsupportedMediaType", "The route does not read this `Content-Type`."),
    "429": ("TooMany", "Too many requests, or too many jobs waiting. Try again later."),
    "503": ("Unavailable", "The database or the file store cannot be reached. Try again later."),
    "507": ("NoSpace", "The server's disk is full, and nothing was saved."),
}
HEADERS = {
    "401": ("WWW-Authenticate", "string", "The kind of credential to send."),
    "405": ("Allow", "string", "The route's methods."),
    "429": ("Retry-After", "integer", "Seconds to wait."),
    "503": ("Retry-After", "integer", "Seconds to wait."),
}


def _schema(name: str) -> Json:
    return {"$ref": f"#/components/schemas/{name}"}


_BY_FIELD = {"type": "object", "additionalProperties": _schema("Reasons")}
_BY_ITEM = {"type": "array", "items": _schema("Reasons")}
BODIES = {
    "Error": {"type": "object", "properties": {"detail": {"type": "string"}}, "required": ["detail"]},
    "Reasons": {
        "description": "A message, or several: in a list, or by field or position.",
        "oneOf": [{"type": "string"}, _BY_ITEM, _BY_FIELD],
    },
    "Refusal": {
        "description": "Reasons by field, under `non_field_errors`, or as `detail`. For a list, by item.",
        "oneOf": [_BY_FIELD, _BY_ITEM],
    },
}


def add_errors(result: Json, **context: Any) -> Json:
    components = result["components"]
    components["schemas"] = dict(sorted((components["schemas"] | BODIES).items()))
    components["responses"] = {name: _reply(status, text) for status, (name, text) in MEANINGS.items()}
    for operations in result["paths"].values():
        for method, operation in operations.items():
            shared = {
                status: {"$ref": f"#/components/responses/{name}"}
                for status, (name, _) in MEANINGS.items()
                if _can_answer(status, method)
            }
            operation["responses"] = dict(sorted((shared | operation["responses"]).items()))
    return result


def _can_answer(status: str, method: str) -> bool:
    if status == "409":
        return method == "delete"
    return method != "get" or status not in ("413", "415")


def _reply(status: str, description: str) -> Json:
    content = {"application/json": {"schema": _schema("Refusal" if status == "400" else "Error")}}
    if status in ("400", "413"):  # the web server gives these itself, for what it will not pass on
        content["text/plain"] = {"schema": {"type": "string"}}
    reply: Json = {"description": description, "content": content}
    if status in HEADERS:
        name, kind, meaning = HEADERS[status]
        reply["headers"] = {name: {"schema": {"type": kind}, "description": meaning}}
    return reply
