"""Which of an explorer's settings go to the model function, and which to its panels and numbers.

A *panel* is a function that draws a picture of the model, and a *number* is a function that gives
one result to show. A setting goes to every function that has a parameter of its name.
"""

from collections.abc import Callable, Iterable, Mapping

from ipmwidgets.errors import ModelError
from ipmwidgets.studies.model_functions import (
    NO_DEFAULT,
    Build,
    check_parameters,
    defaults,
    takes_any_keyword,
)
from ipmwidgets.support.wording import listed

Function = Callable[..., object]
Settings = dict[str, object]


class PanelOptions:
    """The further parameters of panels `(model, ax, ...)` and of numbers `(model, ...)`.

    `defaults` has each such parameter, with the first default that any function gives it.
    """

    def __init__(self, panels: Iterable[Function], numbers: Iterable[Function]) -> None:
        self._by_function = {panel: _parameters_after(panel, skipped=2) for panel in panels}
        for number in numbers:
            self._by_function.setdefault(number, _parameters_after(number, skipped=1))

        self.defaults: Settings = {}
        for options in self._by_function.values():
            for name, default in options.items():
                if self.defaults.get(name, NO_DEFAULT) is NO_DEFAULT:
                    self.defaults[name] = default

    def taken_by(self, function: Function, settings: Mapping[str, object]) -> Settings:
        """Return those of the settings that a panel or a number has parameters for."""
        options = self._by_function.get(function, {})
        return {name: value for name, value in settings.items() if name in options}

    def names_for_model(self, build: Build, names: Iterable[str]) -> list[str]:
        """Return those of the names that go to the model function. Refuse any that go nowhere."""
        own = defaults(build)
        names = list(names)
        unknown = [name for name in names if name not in own and name not in self.defaults]
        if unknown and not takes_any_keyword(build):
            raise ModelError(
                f"Neither the model function nor a panel has a parameter {min(unknown)!r}. "
                f"They have {listed([*own, *self.defaults]) or 'none'}."
            )
        for_model = [name for name in names if name in own or name in unknown]
        check_parameters(build, for_model)  # refuses a function that needs any further argument
        return for_model


def _parameters_after(function: Function, skipped: int) -> Settings:
    try:
        parameters = list(defaults(function).items())
    except ValueError:  # a built-in function, which has no signature to read
        return {}
    return dict(parameters[skipped:])
