"""The application that each command's module adds itself to."""

import typer

app = typer.Typer(
    help="Exact moments of insurance and annuity values under stochastic interest. Start with: lifecube demo",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
