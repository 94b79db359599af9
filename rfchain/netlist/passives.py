"""The cards R, L, C, K, T and O."""

from collections.abc import Mapping
from itertools import pairwise

from rfchain.expressions.spans import Span
from rfchain.expressions.values import ZERO, Value, applied, arithmetic, constant
from rfchain.models import lines, lumped
from rfchain.netlist.cards import Card
from rfchain.netlist.context import Coil, Instance
from rfchain.tree import Argument, Leaf, Node

_MODELS = {"r": lumped.resistor, "l": lumped.inductor, "c": lumped.capacitor}
_PARASITICS = {
    "r": {},
    "l": {"rser": "r", "rpar": "r", "cpar": "c"},
    "c": {"rser": "r", "lser": "l", "rlshunt": "r", "rpar": "r", "cpar": "c"},
}
_VALUE_KEYS = {
    "r": ("r", "res", "resistance"),
    "l": ("l", "ind", "inductance"),
    "c": ("c", "cap", "capacitance"),
}
_SCALING_KEYS = ("scale", "temp", "dtemp", "tc", "tc1", "tc2")
_RATINGS = (
    "tol",
    "ic",
    "pwr",
    "mfg",
    "pn",
    "type",
    "v",
    "irms",
    "ipk",
    "noisy",
    "noise",
)  # no effect on a sweep
_ROOM = constant(27.0)


def read_lumped(card: Card, instance: Instance) -> None:
    letter = card.name[0].lower()
    usage = f"{card.name} node node value"
    (pair,) = instance.pairs(card.nodes(2, usage))
    second_coefficient = _take_second_coefficient(card)
    known = [*_VALUE_KEYS[letter], "value", "m", *_PARASITICS[letter], *_SCALING_KEYS, *_RATINGS]
    if any(card.span(f.parts[0]).text.lower() in ("q", "flux") for f in card.fields if f.kind == "setting"):
        raise card.head.error(
            f"{card.name} is given by its charge or flux, which is not linear; give its value"
        )
    keys = card.settings([*known, "ac"] if letter == "r" else known) | second_coefficient
    instance = instance.times(keys.get("m"))
    part = instance.leaf(card.head, _MODELS[letter], {"value": _value(card, instance, letter, keys, usage)})
    extras = {
        key: instance.leaf(card.head, _MODELS[kind], {"value": value}, f".{key}")
        for key, kind in _PARASITICS[letter].items()
        if key in keys
        and _is_present(value := instance.argument(keys[key], _MODELS[kind].keys["value"].unit))
    }
    parallel = tuple(extras[key] for key in ("rpar", "cpar") if key in extras)
    if letter == "l":
        instance.wiring.coils[part.name.lower()] = Coil(part, extras.get("rser"), parallel)
    lead = _joined("parallel", extras["lser"], extras.get("rlshunt")) if "lser" in extras else None
    instance.add(
        card.name, _joined("parallel", _joined("series", part, extras.get("rser"), lead), *parallel), pair
    )


def _is_present(parasitic: Argument) -> bool:
    """LTspice writes 0 for a parasitic that is not there, even for Rpar."""
    return bool(parasitic.value.depends or parasitic.value.nominal != 0)


def _joined(kind: str, first: Node, *others: Node | None) -> Node:
    present = tuple(other for other in others if other is not None)
    return Node(kind, 1, (first, *present)) if present else first


def _take_second_coefficient(card: Card) -> dict[str, Span]:
    """The b of `tc=a,b`."""
    fields = list(card.fields)
    for field, following in pairwise(fields):
        is_tc = field.kind == "setting" and card.span(field.parts[0]).text.lower() == "tc"
        if is_tc and following.kind != "setting" and "," in card.line.text[field.end : following.start]:
            card.fields.remove(following)
            return {"tc2": card.span(following)}
    return {}


def _value(card: Card, instance: Instance, letter: str, keys: Mapping[str, Span], usage: str) -> Argument:
    unit = _MODELS[letter].keys["value"].unit
    given = [keys[key] for key in (*_VALUE_KEYS[letter], "value") if key in keys]
    model: dict[str, Argument] = {}
    while card.fields:
        name = card.peek()
        if instance.model_owner(name) and not (
            instance.scope.owner(name) and not given and len(card.fields) == 1
        ):
            model = _model_keys(card.word() or card.head, instance, letter)
        elif name == "noiseless":
            card.word()
        elif given:
            card.finish(usage)
        else:
            given.append(card.value() or card.head)
    if given[1:]:
        raise given[1].error(f"{card.name} has two values; remove one")
    own = {key: instance.argument(keys[key]) for key in _SCALING_KEYS if key in keys}
    from_model = model.pop("value", None)
    if "ac" in keys or given:
        value = instance.argument(keys.get("ac") or given[0], unit)
        factors = [from_model.value] if from_model and model.pop("multiplies", None) else []
    elif from_model:
        value, factors = from_model, []
    else:
        raise card.lacks("a value", usage)
    factors += [own["scale"].value] if "scale" in own else []
    factors += _temperature_factor(instance, {key: argument.value for key, argument in (model | own).items()})
    for factor in factors:
        value = Argument(arithmetic("*", value.value, factor), value.span)
    return value


def _model_keys(word: Span, instance: Instance, letter: str) -> dict[str, Argument]:
    """What a resistor's, inductor's or capacitor's .model says, with its value under "value"."""
    kind, card, owner = instance.model_card(word)
    if kind not in _VALUE_KEYS[letter]:
        raise word.error(f"'{word.text}' is a model of type {kind}, which does not fit this element")
    keys = card.settings(
        [*_VALUE_KEYS[letter], "tc1", "tc2", "tnom", "t_measured", "t_abs", "dev", "lot", "kf", "af"]
    )
    renamed = dict.fromkeys(_VALUE_KEYS[letter], "value") | {"t_measured": "tnom", "t_abs": "temp"}
    found = {
        renamed.get(key, key): owner.argument(span) for key, span in keys.items() if key not in ("dev", "lot")
    }
    if len(kind) == 3 and "value" in found:  # PSpice's RES, IND and CAP give a factor, not a default
        found["multiplies"] = found["value"]
    return found


def _temperature_factor(instance: Instance, keys: Mapping[str, Value]) -> list[Value]:
    first, second = keys.get("tc1") or keys.get("tc"), keys.get("tc2")
    if first is None and second is None:
        return []
    circuit, nominal = instance.shared.temperature, instance.shared.nominal_temperature
    temperature = keys.get("temp") or (circuit.value if circuit else _ROOM)
    reference = keys.get("tnom") or (nominal.value if nominal else _ROOM)
    offset = ZERO if "temp" in keys else keys.get("dtemp", ZERO)
    return [applied(_drift, first or ZERO, second or ZERO, temperature, offset, reference)]


def _drift(first: float, second: float, temperature: float, offset: float, reference: float) -> float:
    rise = temperature + offset - reference
    return 1 + rise * (first + rise * second)


def read_coupling(card: Card, instance: Instance) -> None:
    usage = f"{card.name} L1 L2 k"
    keys = card.settings(["k", "coefficient"])
    fields = list(card.values())
    coefficient = next(iter(keys.values()), None) or (fields.pop() if fields else None)
    if coefficient is None or len(fields) < 2:
        raise card.lacks("two or more inductors and a coefficient", usage)
    coils = [((instance.path + word.text).lower(), word) for word in fields]
    instance.wiring.couplings.append((instance.path + card.name, coils, instance.argument(coefficient)))


def read_line(card: Card, instance: Instance) -> None:
    usage = f"{card.name} a+ a- b+ b- Z0=50 TD=1n, or F=1G NL=0.25 for TD"
    words = card.nodes(4, usage)
    keys = card.settings(["z0", "zo", "td", "f", "nl", "l", "m", "ic", "rel", "abs"])
    if "ic" in keys:
        list(card.values())
    card.finish(usage)
    impedance = keys.get("z0") or keys.get("zo")
    if impedance is None:
        raise card.lacks("Z0", usage)
    arguments = {"z0": instance.argument(impedance, "Ω")}
    if "td" in keys:
        delay = instance.argument(keys["td"], "s")
        if "l" in keys:  # HSPICE: TD is then per metre
            delay = Argument(
                arithmetic("*", delay.value, instance.argument(keys["l"], "m").value), delay.span
            )
        model, arguments["td"] = lines.by_delay, delay
        if "f" in keys or "nl" in keys:
            instance.shared.doubt(f"{card.name} has both TD and F or NL; TD is used", card.head)
    else:
        model = lines.by_wavelengths
        arguments |= {
            key: instance.argument(keys[key], model.keys[key].unit) for key in ("f", "nl") if key in keys
        }
        if "f" not in keys:
            instance.shared.doubt(f"{card.name} has neither TD nor F, so F is 1 GHz, as in SPICE", card.head)
    add_two_port(card, instance, words, instance.times(keys.get("m")).leaf(card.head, model, arguments))


def read_lossy_line(card: Card, instance: Instance) -> None:
    usage = f"{card.name} a+ a- b+ b- model, with .model model ltra r= l= g= c= len="
    *words, name = card.nodes(5, usage)
    copies = card.settings(["m", "ic"]).get("m")
    kind, model, owner = instance.model_card(name)
    if kind != "ltra":
        raise name.error(f"'{name.text}' is a model of type {kind}; write {usage}")
    keys = model.settings([*lines.by_rlgc.keys, "rel", "abs", "compactrel", "compactabs"])
    if "len" not in keys:
        raise model.lacks("len", usage)
    arguments = {
        key: owner.argument(keys[key], spec.unit) for key, spec in lines.by_rlgc.keys.items() if key in keys
    }
    add_two_port(card, instance, words, instance.times(copies).leaf(card.head, lines.by_rlgc, arguments))


def add_two_port(card: Card, instance: Instance, words: list[Span], part: Leaf) -> None:
    pairs = instance.pairs(words)
    instance.wiring.may_dangle.update(plus for plus, _ in pairs)  # an open stub is no slip
    instance.add(card.name, part, *pairs)
