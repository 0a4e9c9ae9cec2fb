"""A flag that takes one value keeps only its last, which must not happen in silence."""

from collections import Counter
from typing import Any

import typer
from typer.core import TyperGroup


class Commands(TyperGroup):
    def resolve_command(self, ctx: Any, args: list[str]) -> Any:
        name, command, rest = super().resolve_command(ctx, args)
        inner = getattr(command, "commands", {}).get(next(iter(rest), None), command)
        given = Counter(word.partition("=")[0] for word in rest)
        for option in getattr(inner, "params", ()):
            takes_one = option.param_type_name == "option" and not (option.multiple or option.is_flag)
            if takes_one and (count := sum(given[flag] for flag in option.opts)) > 1:
                typer.echo(
                    f"warning: {option.opts[0]} is given {count} times, and only the last is used.", err=True
                )
        return name, command, rest
