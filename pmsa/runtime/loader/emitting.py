"""Compiling a kernel with Numba, and turning the result into object code that stands alone."""

from typing import Any

import numba
from llvmlite import binding as llvm
from numba import types
from numba.core import codegen
from numba.np.numpy_support import as_dtype

from pmsa.runtime.dispatchers import SCALAR_TYPES, compiler_enabled, inner_dispatcher, numba_type
from pmsa.runtime.kinds import ArrayKind, Kind, Source, TupleKind
from pmsa.runtime.loader import NUMBA
from pmsa.runtime.loader.entry import write_entry
from pmsa.runtime.processor import processor


def _kind(given: Any) -> Kind | None:
    if isinstance(given, types.Array):
        return ArrayKind("=" + as_dtype(given.dtype).char, given.ndim, given.layout == "C")
    if isinstance(given, types.Tuple | types.UniTuple):
        return TupleKind(tuple, tuple(map(_kind, given)))
    names = {types.none: None} | {scalar: name for name, scalar in SCALAR_TYPES.items()}
    return names[types.unliteral(given)]


def _tidy(library: Any, module: Any) -> None:
    """Only shrink new code: put its variables in registers, and drop needless reference counts."""
    module.data_layout = library.codegen._data_layout
    passes = llvm.create_new_module_pass_manager()
    passes.add_sroa_pass()
    passes.add_simplify_cfg_pass()
    passes.add_instruction_combine_pass()
    passes.add_refprune_pass()
    passes.run(module, library.codegen._pass_builder())


def _optimise(module: Any, machine: Any) -> None:
    for function in module.functions:
        if not function.is_declaration and function.name != "entry":
            function.linkage = "internal"
    builder = llvm.create_pass_builder(machine, llvm.create_pipeline_tuning_options(2))
    passes = builder.getModulePassManager()
    passes.add_refprune_pass()
    passes.run(module, builder)


def only_compile_for_others() -> None:
    """Spare Numba the work that object code does not need, which is a third of its time.

    It would optimise each function again inside every caller, and make machine code for this
    process. After this, the process can compile kernels for the cache but cannot run them.
    """
    codegen.CPUCodeLibrary._optimize_functions = _tidy
    codegen.CPUCodeLibrary._optimize_final_module = lambda _: None
    codegen.JITCodeLibrary._finalize_specific = lambda _: None
    codegen.JITCodeLibrary.get_pointer_to_function = lambda own, _: own._ensure_finalized() or 0
    codegen.JITCPUCodegen.set_env = lambda *_: None


def object_code(source: Source, kind: Kind) -> bytes:
    if not numba.__version__.startswith(NUMBA):
        raise ValueError(f"Numba {numba.__version__} has not been tested")
    with compiler_enabled():
        dispatcher = inner_dispatcher(source)
        signature = tuple(numba_type(kind))
        dispatcher.compile(signature)
    text = dispatcher.inspect_llvm(signature)
    if "numba.dynamic.globals" in text:
        raise ValueError("it holds an address, which is valid in this process only")
    module = llvm.parse_assembly(text)
    function = next(one for one in module.functions if not one.is_declaration)
    result = next(one for one in dispatcher.nopython_signatures if one.args == signature)
    entry, expected = write_entry(
        function.name, kind, _kind(result.return_type), source.releases_gil
    )
    if source.function.__name__ not in function.name or str(function.global_value_type) != expected:
        raise ValueError("Numba passes its arguments in an unknown way")
    name, features = processor()
    machine = llvm.Target.from_triple(module.triple).create_target_machine(
        name, features, opt=3, reloc="pic", codemodel="small", jit=True
    )
    header = f'target triple = "{module.triple}"\ntarget datalayout = "{module.data_layout}"\n'
    module.link_in(llvm.parse_assembly(header + entry))
    module.verify()
    _optimise(module, machine)
    return machine.emit_object(module)
