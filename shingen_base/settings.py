"""The base of every group of settings."""

from typing import TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError

from shingen_base.errors import ShingenError


class Settings(BaseModel):
    """Frozen, and strict about keys so that a misspelt one cannot pass unnoticed."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


Group = TypeVar("Group", bound=Settings)


def revised(settings: Group, **changes: object) -> Group:
    """A checked copy. A change to ``None`` is no change, and a key such as a.b is in a group."""
    values = settings.model_dump(exclude_unset=True)
    for key, value in changes.items():
        group, _, name = key.rpartition(".")
        if value is not None:
            values |= {group: values.get(group, {}) | {name: value}} if group else {name: value}
    try:
        return settings.model_validate(values)
    except ValidationError as error:
        raise ShingenError(describe_invalid(error)) from None


def describe_invalid(error: ValidationError, prefix: str = "") -> str:
    """One sentence for each faulty key."""
    faults = []
    for fault in error.errors():
        key = prefix + ".".join(str(part) for part in fault["loc"])
        if fault["type"] == "extra_forbidden":
            faults.append(f"unknown key '{key}'")
        elif fault["type"] == "missing":
            faults.append(f"the key '{key}' is missing")
        else:
            faults.append(f"{key}: {fault['msg'].removeprefix('Value error, ')}".lstrip(": "))
    return "; ".join(faults)
