"""What a program written against one OpenAPI schema would miss in another."""

import json

from drf_spectacular.generators import SchemaGenerator
from drf_spectacular.renderers import OpenApiJsonRenderer

LOWER_BOUNDS = ("minimum", "minLength", "minItems", "minProperties")
UPPER_BOUNDS = ("maximum", "maxLength", "maxItems", "maxProperties")
RESTRICTIONS = ("pattern", "multipleOf", "uniqueItems", "exclusiveMinimum", "exclusiveMaximum")


def present_schema():
    """As the site serves it."""
    return json.loads(OpenApiJsonRenderer().render(SchemaGenerator().get_schema(public=True)))


def api_breaks(kept, present):
    return list(dict.fromkeys(_Comparison(kept, present).breaks()))


class _Comparison:
    def __init__(self, kept, present):
        self.kept, self.present = kept, present

    def breaks(self):
        for path, operations in self.kept["paths"].items():
            if path not in self.present["paths"]:
                yield f"{path}: the route was removed"
                continue
            for method, old in operations.items():
                place, new = f"{method.upper()} {path}", self.present["paths"][path].get(method)
                yield from self._operation(place, old, new) if new else [f"{place}: the method was removed"]
        old, new = (each.get("components", {}) for each in (self.kept, self.present))
        for name in old.get("schemas", {}):
            if name not in new.get("schemas", {}):
                yield f"component {name} was removed or renamed"
        for name, scheme in old.get("securitySchemes", {}).items():
            now = new.get("securitySchemes", {}).get(name, {})
            if any(scheme.get(key) != now.get(key) for key in ("type", "in", "name", "scheme")):
                yield f"security scheme {name} was removed or changed"

    def _operation(self, place, old, new):
        if old.get("operationId") != new.get("operationId"):
            yield f"{place}: operation id {old.get('operationId')} became {new.get('operationId')}"
        for way in old.get("security", [{}]):
            if way not in new.get("security", [{}]):
                yield f"{place}: no longer takes {' and '.join(way) or 'a caller who is not signed in'}"
        yield from self._parameters(place, old, new)
        before, after = old.get("requestBody", {}), new.get("requestBody", {})
        if after.get("required") and not before.get("required"):
            yield f"{place}: a body is now required"
        yield from self._content(f"{place}: body", before, after, is_input=True)
        for status, reply in old["responses"].items():
            if status.startswith("2") and status not in new["responses"]:
                yield f"{place}: reply {status} was removed"
            elif status.startswith("2"):
                before, after = _follow(reply, self.kept), _follow(new["responses"][status], self.present)
                yield from self._content(f"{place}: reply {status}", before, after, is_input=False)

    def _parameters(self, place, old, new):
        before, after = ({(p["in"], p["name"]): p for p in each.get("parameters", [])} for each in (old, new))
        for key, parameter in before.items():
            at = f"{place}: parameter {parameter['name']}"
            if key not in after:
                yield f"{at} was removed"
                continue
            if any(parameter.get(way) != after[key].get(way) for way in ("style", "explode")):
                yield f"{at} is written another way"
            yield from self._value(at, parameter["schema"], after[key]["schema"], is_input=True)
        for key, parameter in after.items():
            if parameter.get("required") and not before.get(key, {}).get("required"):
                yield f"{place}: parameter {parameter['name']} is now required"

    def _content(self, place, old, new, is_input):
        for media_type, content in old.get("content", {}).items():
            if now := new.get("content", {}).get(media_type):
                yield from self._value(place, content["schema"], now["schema"], is_input)
            else:
                yield f"{place}: content type {media_type} was removed"

    def _value(self, place, old, new, is_input, within=()):
        """Each form that it had must still be one of its forms."""
        if (pair := (id(old), id(new))) in within:  # a schema that holds itself
            return
        if "$ref" in old and old["$ref"] == new.get("$ref"):  # said once, however many routes have it
            place = old["$ref"].rpartition("/")[2]
        befores, afters = _forms(old, self.kept), _forms(new, self.present)
        for before in befores:
            tried = [list(self._form(place, before, after, is_input, (*within, pair))) for after in afters]
            yield from min(tried, key=len)
        if not is_input and len(afters) > len(befores) and befores != [{}]:
            yield f"{place} may now take another form"

    def _form(self, place, old, new, is_input, within):
        was, now = old.get("type"), new.get("type")
        is_harmless = (now is None or (was, now) == ("integer", "number")) if is_input else was is None
        if was != now and not is_harmless:
            yield f"{place} changed type from {was or 'any'} to {now or 'any'}"
            return
        if old.get("format") != new.get("format") and (new if is_input else old).get("format"):
            yield f"{place} changed format from {old.get('format')} to {new.get('format')}"
        if "enum" in old and "enum" in new:
            yield from (f"{place} lost the value {each!r}" for each in old["enum"] if each not in new["enum"])
        if is_input:
            yield from _narrowings(place, old, new)
        elif was and new.get("nullable") and not old.get("nullable"):
            yield f"{place} may now be null"
        yield from self._fields(place, old, new, is_input, within)
        for key, mark in (("items", "[]"), ("additionalProperties", ".*")):
            before, after = (part if isinstance(part := each.get(key), dict) else _ANY for each in (old, new))
            if before or after:
                yield from self._value(place + mark, before, after, is_input, within)

    def _fields(self, place, old, new, is_input, within):
        before, after = old.get("properties", {}), new.get("properties", {})
        for name, schema in before.items():
            if name in after:
                yield from self._value(f"{place}.{name}", schema, after[name], is_input, within)
            else:
                yield f"{place}.{name} was removed"
        was, now = set(old.get("required", [])), set(new.get("required", []))
        if is_input:
            yield from (f"{place}.{name} is now required" for name in sorted(now - was))
        else:
            yield from (f"{place}.{name} may now be absent" for name in sorted(was - now) if name in after)


_ANY = {}


def _narrowings(place, old, new):
    for key in (*LOWER_BOUNDS, *UPPER_BOUNDS, *RESTRICTIONS):
        if key not in new or new[key] == old.get(key):
            continue
        if key in RESTRICTIONS or key not in old or (new[key] > old[key]) == (key in LOWER_BOUNDS):
            yield f"{place} was narrowed: {key} {old.get(key)} became {new[key]}"
    if "enum" in new and "enum" not in old:
        yield f"{place} was narrowed to {new['enum']}"
    if old.get("nullable") and not new.get("nullable"):
        yield f"{place} no longer takes null"
    if new.get("additionalProperties") is False and old.get("additionalProperties") is not False:
        yield f"{place} no longer takes other fields"
    if new.get("readOnly") and not old.get("readOnly"):
        yield f"{place} is now read-only"
    if "default" in old and old["default"] != new.get("default"):
        yield f"{place} changed default from {old['default']!r} to {new.get('default')!r}"


def _follow(node, document):
    if "$ref" not in node:
        return node
    for step in node["$ref"].split("/")[1:]:
        document = document[step]
    return document


def _forms(schema, document):
    """Its alternatives, with references followed and `allOf` merged."""
    schema = _follow(schema, document)
    own = {key: value for key, value in schema.items() if key not in ("allOf", "oneOf", "anyOf")}
    forms = [own]
    for part in schema.get("allOf", []):
        forms = [_merged(each, form) for form in forms for each in _forms(part, document)]
    if alternatives := schema.get("oneOf") or schema.get("anyOf"):
        forms = [
            _merged(each, form) for form in forms for one in alternatives for each in _forms(one, document)
        ]
    return forms


def _merged(first, second):
    return {
        **first,
        **second,
        "properties": first.get("properties", {}) | second.get("properties", {}),
        "required": first.get("required", []) + second.get("required", []),
    }
