/* The bootloader, in the first 11 pages, and the configuration words in the last. */
OUTPUT_ARCH("33EP512GP504")
CRT0_STARTUP(crt0_extendedep.o)
CRT1_STARTUP(crt1_extendedep.o)
CRT_STARTMODE(crt_start_mode_normal)

/* The RAM below 0x1200 is the application's retained state. */
MEMORY
{
    data (a!xr)  : ORIGIN = 0x1200, LENGTH = 0x3E00
    vectors      : ORIGIN = 0x0, LENGTH = 0x280
    program (xr) : ORIGIN = 0x280, LENGTH = 0x5580
    FICD         : ORIGIN = 0x557F0, LENGTH = 0x2
    FPOR         : ORIGIN = 0x557F2, LENGTH = 0x2
    FWDT         : ORIGIN = 0x557F4, LENGTH = 0x2
    FOSC         : ORIGIN = 0x557F6, LENGTH = 0x2
    FOSCSEL      : ORIGIN = 0x557F8, LENGTH = 0x2
    FGS          : ORIGIN = 0x557FA, LENGTH = 0x2
}

__CODE_BASE = 0x280;
__CODE_LENGTH = 0x5580;
__DATA_BASE = 0x1200;
__DATA_LENGTH = 0x3E00;
image_entry = 0xA800;

SECTIONS
{
    .vectors : { KEEP(*(.vectors)); } > vectors

    .text :
    {
        *(.init);
        *(.user_init);
        KEEP(*(.handle));
        *(.lib*);
    } > program

    .comment 0 : { *(.comment) }
}
