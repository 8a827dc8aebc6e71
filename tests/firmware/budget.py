"""Compiles the firmware with XC16's compiler proper, and prints its costs against the budget.

XC16_CC1 and XC16_AS name the programs; the first has its own `include` folder beside it. They need no
device support: the processor is the generic dsPIC33EP, and the headers are our stand-ins.
"""

import os
import re
import subprocess
import sys
import tempfile
from collections import Counter
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
APPLICATION_BUDGET_BYTES = 128 * 1024
BOOTLOADER_BUDGET_BYTES = 32 * 1024
RAM_BUDGET_BYTES = 16 * 1024
SIGNATURE_BUDGET_S = 5
SLOWEST_CLOCK_HZ = 30_000_000
IMAGE_HEAD_BYTES = 1548
BOOTLOADER_VECTORS_BYTES = 960
LIBRARY_STACK_BYTES = 64  # allowed for a routine of Microchip's library, such as a 64-bit division
CALL_BYTES = 4
HANDLERS = ["__T1Interrupt", "__U1RXInterrupt", "__U1TXInterrupt"]
DEFINES = ["BATTERY=FIRMWARE_XRB", "SERIAL=0UL", "THERMISTORS=7", "FET_SENSORS=1", "TIMING=close_timing"]
# What it says of any program, for want of a device.
EXPECTED = re.compile(r"No interrupt vector names defined|Could not open resource file|: In function|^$")
NOT_IN_THE_APPLICATION = re.compile(r"/(esc\w*|beams|counter|boot/\w+|bootloader/\w+)\.c$")
IN_THE_BOOTLOADER = re.compile(r"/(crypto/\w+|storage/(pages|store)|update/(image\w*|journal)|boot/\w+|bootloader/\w+|dspic/(clock|flash|reset))\.c$")
RSA = ROOT / "src/portable/service/crypto/rsa.c"
# The work hardly depends on the numbers, so long as the modulus is usable and the signature below it.
ONE_CHECK = """#include "rsa.h"
int main(void) {
    static struct rsa_check check;
    uint8_t modulus[256], signature[256];
    for (unsigned i = 0; i < 256; i++) { modulus[i] = 255 - 6 * i; signature[i] = 37 * i + 1; }
    rsa_check_start(&check, modulus, signature, signature);
    while (rsa_check_step(&check) == RSA_WORKING) {}
    return check.rows == 0;
}"""
JUMP_CYCLES = {"bra": 4, "goto": 4, "return": 6, "retlw": 6, "btsc": 3, "btss": 3}
CALL_CYCLES = 4
MULTIPLY_CYCLES = 30  # allowed for the library's 32-bit product
COPY_CYCLES = 256 * 10  # and for its string.h, on 256 bytes


@dataclass
class Function:
    frame_bytes: int = CALL_BYTES
    calls: set[str] = field(default_factory=set)
    calls_by_pointer: bool = False


def quietly(*command: str | Path) -> str:
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    complaints = [line for line in done.stderr.splitlines() if not EXPECTED.search(line)]
    if done.returncode or complaints:
        sys.exit("\n".join([f"{command[-1]}:", *complaints]))
    return done.stdout


def compile_file(source: Path, assembly: Path, *flags: str) -> None:
    compiler = Path(os.environ["XC16_CC1"])
    quietly(compiler, "-quiet", "-mcpu=generic-16dsp-ep", "-std=gnu99", "-O1", "-mlarge-code", "-mlarge-data", "-mno-eds-warn",
            "-ffreestanding", "-Wall", "-Wextra", "-Wno-missing-field-initializers", "-isystem", compiler.parent / "include",
            *(f"-I{ROOT / folder}" for folder in ("include", "src", "tests/portable", "tests/firmware/xc")),
            *(f"-DFIRMWARE_WITH_{define}" for define in DEFINES), *flags, "-o", assembly, source)


def measure_object(assembly: Path) -> tuple[int, int]:
    """Flash and RAM. A 3-byte word of flash is 4 bytes in the file, or holds 2 bytes of data."""
    target = assembly.with_suffix(".o")
    quietly(os.environ["XC16_AS"], "-p", "generic-16dsp-ep", "-o", target, assembly)
    flash = ram = 0
    for name, kind, size in re.findall(r"\] (\S+) +(PROGBITS|NOBITS) +\w+ \w+ (\w+)", quietly("readelf", "-SW", target)):
        words = int(size, 16) // 4
        if not name.startswith("__c30"):
            flash += 3 * words if kind == "PROGBITS" else 0
            ram += 0 if "text" in name or "const" in name else 2 * words
    return flash, ram


def read_functions(text: str, prefix: str, functions: dict[str, Function], pointed_at: set[str]) -> None:
    exported = set(re.findall(r"\.global\s+(\w+)", text))
    defined = set(re.findall(r"\.type\s+(\w+),@function", text))

    def whole_name(name: str) -> str:
        return prefix + name if name in defined - exported else name

    pointed_at.update(map(whole_name, re.findall(r"handle\((\w+)\)", text)))
    for name, body in re.findall(r"^(\w+):\n(.*?)^\t\.size", text, re.M | re.S):
        if name in defined:
            function = functions[whole_name(name)] = Function()
            grown = re.findall(r"lnk\s+#(\d+)|add\s+#(\d+),w15|add\s+w15,#(\d+),w15", body)
            function.frame_bytes += sum(int("".join(size)) + 2 for size in grown)
            function.frame_bytes += sum(4 if ".d" in push else 2 for push in re.findall(r".*\[w15\+\+\]|\tpush.*", body))
            targets = re.findall(r"\t(?:r?call|goto|bra)\s+(_\w+|w\d+)\s", body)
            function.calls = {whole_name(target) for target in targets if target[0] == "_"}
            function.calls_by_pointer = any(target[0] == "w" for target in targets)


def deepest_stack_bytes(functions: dict[str, Function], pointed_at: set[str]) -> int:
    """A call through a pointer may reach any function whose address is taken, to a depth of three."""
    @cache
    def depth(name: str, pointer_calls_left: int) -> int:
        if name not in functions:
            return LIBRARY_STACK_BYTES
        function = functions[name]
        below = [depth(callee, pointer_calls_left) for callee in function.calls]
        if function.calls_by_pointer and pointer_calls_left > 0:
            below += [depth(callee, pointer_calls_left - 1) for callee in pointed_at]
        return function.frame_bytes + max(below, default=0)

    return depth("_main", 3) + sum(depth(name, 0) for name in HANDLERS if name in functions)


def measure_program(assemblies: list[Path]) -> tuple[int, int, int]:
    """Flash, static RAM and stack."""
    functions: dict[str, Function] = {}
    pointed_at: set[str] = set()
    for assembly in assemblies:
        read_functions(assembly.read_text(), f"{assembly}:", functions, pointed_at)
    sizes = [measure_object(assembly) for assembly in assemblies]
    return sum(flash for flash, _ in sizes), sum(ram for _, ram in sizes), deepest_stack_bytes(functions, pointed_at)


def cycles_by_line(assembly: str) -> Counter[int]:
    """As if every instruction that a line of C became were run, and every branch taken."""
    cycles: Counter[int] = Counter()
    line = 0
    for word, operands in re.findall(r"^\t(\.loc|[a-z]+)\S*[ \t]*(.*)", assembly, re.M):
        if word == ".loc":
            line = int(operands.split()[1])
        elif word in ("call", "rcall"):
            cycles[line] += CALL_CYCLES + (COPY_CYCLES if operands.startswith("_mem") else MULTIPLY_CYCLES if "__mul" in operands else 0)
        else:
            cycles[line] += JUMP_CYCLES.get(word, 2 if word == "mov" and "[" in operands else 1)
    return cycles


def signature_cycles(scratch: Path) -> int:
    """The dsPIC's cycles for each line, times how often the host runs that line in one check."""
    compile_file(RSA, scratch / "rsa.s", "-g")
    cycles = cycles_by_line((scratch / "rsa.s").read_text())
    (scratch / "one.c").write_text(ONE_CHECK)
    quietly("gcc", "--coverage", f"-I{ROOT / 'src'}", "-c", "-o", scratch / "rsa.o", RSA)
    quietly("gcc", "--coverage", f"-I{RSA.parent}", "-o", scratch / "one", scratch / "one.c", scratch / "rsa.o")
    quietly(scratch / "one")
    runs = re.findall(r"^ *(\d+)\*?: *(\d+):", quietly("gcov", "--stdout", scratch / "rsa.o"), re.M)
    return sum(int(count) * cycles[int(line)] for count, line in runs) or sys.exit("no instruction was counted")


def main() -> None:
    sources = [path for folder in ("portable", "firmware") for path in sorted((ROOT / "src" / folder).rglob("*.c"))
               if path.stem != "config_words"]  # a generic processor has none
    with tempfile.TemporaryDirectory() as scratch:
        assemblies = {str(source): Path(scratch) / f"{number}.s" for number, source in enumerate(sources)}
        for source, assembly in assemblies.items():
            compile_file(Path(source), assembly)
        flash, static, stack = measure_program([assemblies[name] for name in assemblies if not NOT_IN_THE_APPLICATION.search(name)])
        boot_flash, boot_static, boot_stack = measure_program([assemblies[name] for name in assemblies if IN_THE_BOOTLOADER.search(name)])
        cycles = signature_cycles(Path(scratch))
    costs = [
        ("application, bytes of flash", flash + IMAGE_HEAD_BYTES, APPLICATION_BUDGET_BYTES),
        (f"application, bytes of RAM ({static} static, {stack} of stack)", static + stack, RAM_BUDGET_BYTES),
        ("bootloader, bytes of flash", boot_flash + BOOTLOADER_VECTORS_BYTES, BOOTLOADER_BUDGET_BYTES),
        ("bootloader, bytes of RAM", boot_static + boot_stack, RAM_BUDGET_BYTES),
        (f"signature, ms at the slowest clock ({cycles} cycles)", cycles * 1000 // SLOWEST_CLOCK_HZ, SIGNATURE_BUDGET_S * 1000),
    ]
    fits = all(cost <= budget for _, cost, budget in costs)
    print(f"{len(sources)} files compile without a warning")
    for name, cost, budget in costs:
        print(f"{name}: {cost} of {budget}")
    print("within the budget" if fits else "OVER the budget")
    sys.exit(not fits)


if __name__ == "__main__":
    main()
