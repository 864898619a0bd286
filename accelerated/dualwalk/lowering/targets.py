"""Has LLVM optimize a module, and make object code for this processor or PTX for a GPU."""

from functools import cache
from typing import Any

import llvmlite.binding as llvm

from .control import ENTRY

# The driver compiles PTX for the card at hand, which may be any since Volta.
GPU = {"cpu": "sm_70", "features": "+ptx70"}
MOST_REGISTERS = 128  # In a thread. A large kernel would take twice as many, and halve the warps.


@cache
def host() -> dict[str, str]:
    """Return the name and the features of this processor."""
    return {"cpu": llvm.get_host_cpu_name(), "features": llvm.get_host_cpu_features().flatten()}


def _machine(for_gpu: bool) -> Any:
    llvm.initialize_all_targets()
    llvm.initialize_all_asmprinters()
    if for_gpu:
        return llvm.Target.from_triple("nvptx64-nvidia-cuda").create_target_machine(**GPU)
    return llvm.Target.from_triple(llvm.get_process_triple()).create_target_machine(
        **host(), jit=True
    )


def machine_code(text: str, for_gpu: bool) -> bytes:
    """Compile the text of a module, to PTX or to an object file."""
    machine, module = _machine(for_gpu), llvm.parse_assembly(text, llvm.create_context())
    module.triple, module.data_layout = machine.triple, str(machine.target_data)
    module.verify()
    options = llvm.create_pipeline_tuning_options(speed_level=2)
    options.loop_unrolling = options.loop_interleaving = False  # They only slow the compiling.
    passes = llvm.create_pass_builder(machine, options)
    passes.getModulePassManager().run(module, passes)
    if not for_gpu:
        return bytes(machine.emit_object(module))
    ptx: str = machine.emit_assembly(module)
    return ptx.replace(")\n{", f")\n.maxnreg {MOST_REGISTERS}\n{{", 1).encode()


def load(code: bytes) -> tuple[int, object]:
    """Load an object file. Return its function's address, and what keeps it loaded."""
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), _machine(for_gpu=False))
    engine.add_object_file(llvm.ObjectFileRef.from_data(code))
    engine.finalize_object()
    return engine.get_function_address(ENTRY), engine
