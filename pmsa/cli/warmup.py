import click

from pmsa.core.errors import PmsaError, log


@click.command()
def warmup() -> None:
    """Compile and cache every kernel now, as for a container image.

    \b
    Example:
      PMSA_CACHE_DIR=/opt/pmsa-cache pmsa warmup
    """
    from pmsa.experiments.warmup import exercise_kernels
    from pmsa.kernels.cache import cache_folder

    exercise_kernels()
    folder = cache_folder()
    if folder is None or not any(folder.glob("*")):
        raise PmsaError(
            "the kernels could not be saved; set PMSA_CACHE_DIR to a folder that can be written"
        )
    log.info("kernels are cached in %s", folder)
