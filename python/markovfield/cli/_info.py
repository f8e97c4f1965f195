"""markovfield info"""

import click

from markovfield import __version__


@click.command()
@click.option("--json", "as_json", is_flag=True, help="Print as JSON.")
def info(as_json: bool) -> None:
    """Show the version, the instruction set in use and the number of threads."""
    import json

    from markovfield import runtime_info

    facts = {"version": __version__, **runtime_info()}
    lines = (f"{name.replace('_', ' ')}: {value}" for name, value in facts.items())
    click.echo(json.dumps(facts) if as_json else "\n".join(lines))
