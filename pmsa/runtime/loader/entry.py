"""A kernel's entry point, in LLVM's language: `PyObject *entry(PyObject *arguments)`.

It gives NotImplemented if the arguments are of another kind than it was written for. It relies on
the C interfaces of Python and NumPy, and on how Numba passes values: tuples are flattened, and an
array is (owner, parent, items, item size, data, shape, strides). LLVM checks the types of the call.
"""

import numpy as np

from pmsa.runtime.kinds import ArrayKind, Kind, TupleKind

HEADER = object.__basicsize__
# Byte offsets of the fields of a NumPy array object. CHARACTER is the offset of a dtype's type
# character, which its byte order follows.
DATA, DIMENSIONS, SHAPE, STRIDES, DTYPE, FLAGS = (HEADER + k for k in (0, 8, 16, 24, 40, 48))
CHARACTER = HEADER + 9
WRITEABLE = 0x400
SCALAR_TYPES = {"bool": "i8", "int": "i64", "float": "double"}
UNBOXERS = {"bool": "PyObject_IsTrue", "int": "PyLong_AsLongLong", "float": "PyFloat_AsDouble"}
BOXERS = {"bool": "PyBool_FromLong", "int": "PyLong_FromLongLong", "float": "PyFloat_FromDouble"}

# LLVM code that every entry point includes. It stands in for Numba's runtime, in which an array's
# memory belongs to an "owner": {reference count, 2 unused words, data pointer, size}, followed by
# the data.
RUNTIME = """
@pmsa_array = external global i8
@pmsa_tuple = external global i8
@pmsa_bool = external global i8
@pmsa_int = external global i8
@pmsa_float = external global i8
@pmsa_none = external global i8
@pmsa_not_implemented = external global i8
@pmsa_raise = external global i8
@pmsa_taken = external global i32
@pmsa_awaited = external global i32
declare ptr @PyArray_New(ptr, i32, ptr, i32, ptr, ptr, i32, i32, ptr)
declare i32 @PyArray_SetBaseObject(ptr, ptr)
declare i32 @PyObject_IsInstance(ptr, ptr)
declare i8 @PyObject_IsTrue(ptr)
declare i64 @PyLong_AsLongLong(ptr)
declare double @PyFloat_AsDouble(ptr)
declare ptr @PyBool_FromLong(i64)
declare ptr @PyLong_FromLongLong(i64)
declare ptr @PyFloat_FromDouble(double)
declare ptr @PyBytes_FromStringAndSize(ptr, i64)
declare ptr @PyTuple_New(i64)
declare i64 @PyTuple_Size(ptr)
declare ptr @PyTuple_GetItem(ptr, i64)
declare i32 @PyTuple_SetItem(ptr, i64, ptr)
declare ptr @PyCapsule_New(ptr, ptr, ptr)
declare ptr @PyCapsule_GetPointer(ptr, ptr)
declare ptr @PyErr_Occurred()
declare ptr @PyEval_SaveThread()
declare void @PyEval_RestoreThread(ptr)
declare ptr @Py_NewRef(ptr)
declare void @Py_DecRef(ptr)
declare ptr @PyObject_CallOneArg(ptr, ptr)
declare ptr @malloc(i64)
declare void @free(ptr)

define ptr @NRT_MemInfo_alloc_aligned(i64 %size, i32 %alignment) {
  %room = add i64 %size, 104
  %owner = call ptr @malloc(i64 %room)
  %failed = icmp eq ptr %owner, null
  br i1 %failed, label %done, label %fill
fill:
  store i64 1, ptr %owner
  %address = ptrtoint ptr %owner to i64
  %past = add i64 %address, 103
  %data = and i64 %past, -64
  %field = getelementptr i64, ptr %owner, i64 3
  store i64 %data, ptr %field
  br label %done
done:
  ret ptr %owner
}

define void @NRT_MemInfo_call_dtor(ptr %owner) {
  call void @free(ptr %owner)
  ret void
}

define internal void @release(ptr %capsule) {
  %owner = call ptr @PyCapsule_GetPointer(ptr %capsule, ptr null)
  %count = atomicrmw sub ptr %owner, i64 1 acq_rel
  %is_last = icmp eq i64 %count, 1
  %garbage = select i1 %is_last, ptr %owner, ptr null
  call void @free(ptr %garbage)
  ret void
}

define internal ptr @leave_python() {
  %thread = call ptr @PyEval_SaveThread()
  store atomic i32 0, ptr @pmsa_taken release, align 4
  ret ptr %thread
}

; Sleeping on the interpreter lock and being woken takes longer than most steps between kernels.
; So one thread may watch, for about half a millisecond, for the holder to enter its next kernel.
define internal void @enter_python(ptr %thread) {
start:
  %others = atomicrmw xchg ptr @pmsa_awaited, i32 1 acquire
  %is_first = icmp eq i32 %others, 0
  br i1 %is_first, label %watch, label %take
watch:
  %looks = phi i32 [1000000, %start], [%left, %watch]
  %left = sub i32 %looks, 1
  %taken = load atomic i32, ptr @pmsa_taken acquire, align 4
  %reason = mul i32 %taken, %left
  %goes_on = icmp ne i32 %reason, 0
  br i1 %goes_on, label %watch, label %watched
watched:
  store atomic i32 0, ptr @pmsa_awaited release, align 4
  br label %take
take:
  store atomic i32 1, ptr @pmsa_taken release, align 4
  call void @PyEval_RestoreThread(ptr %thread)
  ret void
}

; What keeps a result's data alive: its owner, or the arguments if it is a view of one.
define internal ptr @base(ptr %owner, ptr %arguments) {
  %is_view = icmp eq ptr %owner, null
  br i1 %is_view, label %view, label %own
view:
  %kept = call ptr @Py_NewRef(ptr %arguments)
  ret ptr %kept
own:
  %capsule = call ptr @PyCapsule_New(ptr %owner, ptr null, ptr @release)
  ret ptr %capsule
}
"""


def _stored_type(kind: Kind | None) -> str:
    if isinstance(kind, ArrayKind):
        axes = f"[{kind.dimensions} x i64]"
        return f"{{ptr, ptr, i64, i64, ptr, {axes}, {axes}}}"
    if isinstance(kind, TupleKind):
        return "{" + ", ".join(map(_stored_type, kind.items)) + "}"
    return SCALAR_TYPES[kind] if kind else "ptr"


class _Writer:
    """Collects the lines of LLVM code that make up an entry point."""

    def __init__(self) -> None:
        self.lines: list[str] = []

    def value(self, instruction: str) -> str:
        self.lines.append(f"%v{len(self.lines)} = {instruction}")
        return f"%v{len(self.lines) - 1}"

    def field(self, of_type: str, pointer: str, offset: int) -> str:
        place = self.value(f"getelementptr i8, ptr {pointer}, i64 {offset}")
        return self.value(f"load {of_type}, ptr {place}, align 1")

    def require(self, comparison: str, otherwise: str = "mismatch") -> None:
        holds = self.value(f"icmp {comparison}")
        label = f"b{len(self.lines)}"
        self.lines += [f"br i1 {holds}, label %{label}, label %{otherwise}", f"{label}:"]

    def require_class(self, item: str, name: str) -> None:
        answer = self.value(f"call i32 @PyObject_IsInstance(ptr {item}, ptr @pmsa_{name})")
        self.require(f"eq i32 {answer}, 1")

    def unbox_array(self, item: str, kind: ArrayKind) -> list[str]:
        self.require_class(item, "array")
        self.require(f"eq i32 {self.field('i32', item, DIMENSIONS)}, {kind.dimensions}")
        dtype = self.field("ptr", item, DTYPE)
        for offset, character in enumerate(reversed(kind.dtype)):
            self.require(f"eq i8 {self.field('i8', dtype, CHARACTER + offset)}, {ord(character)}")
        is_contiguous = self.value(f"and i32 {self.field('i32', item, FLAGS)}, 1")
        self.require(f"eq i32 {is_contiguous}, {kind.is_contiguous:d}")
        shape, strides = (
            [self.field("i64", axes, 8 * axis) for axis in range(kind.dimensions)]
            for axes in (self.field("ptr", item, SHAPE), self.field("ptr", item, STRIDES))
        )
        items = "1"
        for length in shape:
            items = self.value(f"mul i64 {items}, {length}")
        head = ["ptr null", "ptr null", f"i64 {items}", f"i64 {np.dtype(kind.dtype).itemsize}"]
        data = f"ptr {self.field('ptr', item, DATA)}"
        return [*head, data, *(f"i64 {number}" for number in shape + strides)]

    def unbox(self, item: str, kind: Kind) -> list[str]:
        """The flat arguments that a Python object becomes."""
        if isinstance(kind, ArrayKind):
            return self.unbox_array(item, kind)
        if isinstance(kind, TupleKind):
            self.require_class(item, "tuple")
            size = self.value(f"call i64 @PyTuple_Size(ptr {item})")
            self.require(f"eq i64 {size}, {len(kind.items)}")
            flat = []
            for place, inner in enumerate(kind.items):
                part = self.value(f"call ptr @PyTuple_GetItem(ptr {item}, i64 {place})")
                flat += self.unbox(part, inner)
            return flat
        self.require_class(item, kind)
        number = self.value(f"call {SCALAR_TYPES[kind]} @{UNBOXERS[kind]}(ptr {item})")
        self.require(f"eq ptr {self.value('call ptr @PyErr_Occurred()')}, null", "raised")
        return [f"{SCALAR_TYPES[kind]} {number}"]

    def box(self, pointer: str, kind: Kind | None) -> str:
        """A new Python object for the value at `pointer`. Arrays are not copied."""

        def part(place: int) -> str:
            return self.value(
                f"getelementptr {_stored_type(kind)}, ptr {pointer}, i32 0, i32 {place}"
            )

        if kind is None:
            return self.value("call ptr @Py_NewRef(ptr @pmsa_none)")
        if isinstance(kind, ArrayKind):
            owner, data = (self.value(f"load ptr, ptr {part(place)}") for place in (0, 4))
            made = self.value(
                f"call ptr @PyArray_New(ptr @pmsa_array, i32 {kind.dimensions}, ptr {part(5)}, "
                f"i32 {np.dtype(kind.dtype).num}, ptr {part(6)}, ptr {data}, i32 0, "
                f"i32 {WRITEABLE}, ptr null)"
            )
            self.require(f"ne ptr {made}, null", "raised")
            base = self.value(f"call ptr @base(ptr {owner}, ptr %arguments)")
            status = self.value(f"call i32 @PyArray_SetBaseObject(ptr {made}, ptr {base})")
            self.require(f"eq i32 {status}, 0", "raised")
            return made
        if isinstance(kind, TupleKind):
            made = self.value(f"call ptr @PyTuple_New(i64 {len(kind.items)})")
            self.require(f"ne ptr {made}, null", "raised")
            for place, inner in enumerate(kind.items):
                item = self.box(part(place), inner)
                self.value(f"call i32 @PyTuple_SetItem(ptr {made}, i64 {place}, ptr {item})")
            return made
        number = self.value(f"load {SCALAR_TYPES[kind]}, ptr {pointer}")
        if kind == "bool":
            number = self.value(f"zext i8 {number} to i64")
        wide = "double" if kind == "float" else "i64"
        made = self.value(f"call ptr @{BOXERS[kind]}({wide} {number})")
        self.require(f"ne ptr {made}, null", "raised")
        return made


def write_entry(name: str, arguments: Kind, result: Kind | None, nogil: bool) -> tuple[str, str]:
    """The LLVM module whose entry point calls Numba's function `name`.

    Also returns the LLVM type that this function must have, for the caller to check.
    """
    writer = _Writer()
    stored = writer.value(f"alloca {_stored_type(result)}")
    error = writer.value("alloca ptr")
    flat = [f"ptr {stored}", f"ptr {error}", *writer.unbox("%arguments", arguments)]
    thread = nogil and writer.value("call ptr @leave_python()")
    status = writer.value(f'call i32 @"{name}"({", ".join(flat)})')
    if thread:
        writer.lines.append(f"call void @enter_python(ptr {thread})")
    writer.require(f"sle i32 {status}, 0", "failed")
    writer.lines.append(f"ret ptr {writer.box(stored, result)}")

    writer.lines.append("failed:")  # the error starts with a pickle and its length
    details = writer.value(f"load ptr, ptr {error}")
    text = writer.field("ptr", details, 0)
    length = writer.value(f"zext i32 {writer.field('i32', details, 8)} to i64")
    pickled = writer.value(f"call ptr @PyBytes_FromStringAndSize(ptr {text}, i64 {length})")
    writer.require(f"ne ptr {pickled}, null", "raised")
    writer.value(f"call ptr @PyObject_CallOneArg(ptr @pmsa_raise, ptr {pickled})")
    writer.lines += [f"call void @Py_DecRef(ptr {pickled})", "br label %raised"]
    writer.lines += ["raised:", "ret ptr null", "mismatch:"]
    writer.lines.append(f"ret ptr {writer.value('call ptr @Py_NewRef(ptr @pmsa_not_implemented)')}")

    types = ", ".join(argument.split()[0] for argument in flat)
    body = "\n".join(writer.lines)
    entry = f"define ptr @entry(ptr %arguments) {{\n{body}\n}}"
    return f'{RUNTIME}\ndeclare i32 @"{name}"({types})\n{entry}', f"i32 ({types})"
