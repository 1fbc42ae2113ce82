"""The `compile` command, which compiles every kernel ahead of its first use."""

from harness.errors import Failure


def compile_kernels() -> None:
    """Compile every kernel now, on every core, so that no later command waits for one."""
    from algorithms.runtime.compiling import compile_ahead
    from games.compilation import cache
    from harness.rehearsals import everything

    if not cache.is_writable():
        raise Failure("nothing was compiled")
    compile_ahead(everything())
    cache.prune()
    print(f"the kernels are compiled, in {cache.cache_folder()}")
