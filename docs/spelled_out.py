"""A Griffe extension that shows a function's record of options as `help()` does, one by one."""

import inspect

import griffe


class SpelledOut(griffe.Extension):
    def on_function_instance(self, *, func: griffe.Function, **_: object) -> None:
        if not any(each.callable_path.endswith(".takes_options") for each in func.decorators):
            return
        running = griffe.dynamic_import(func.path)
        func.docstring.value = running.__doc__
        func.parameters = griffe.Parameters(
            *(
                func.parameters[name] if name in func.parameters else option(each)
                for name, each in inspect.signature(running).parameters.items()
            )
        )


def option(parameter: inspect.Parameter) -> griffe.Parameter:
    kind = griffe.ParameterKind[parameter.kind.name.lower()]
    return griffe.Parameter(parameter.name, kind=kind, default="None")
