/* The application, in the running slot. portable/service/update/image.h has its layout. */
OUTPUT_ARCH("33EP512GP504")
CRT0_STARTUP(crt0_extendedep.o)
CRT1_STARTUP(crt1_extendedep.o)
CRT_STARTMODE(crt_start_mode_normal)

/* RAM ends with its budget, and the stack has what the variables leave. */
MEMORY
{
    data (a!xr)  : ORIGIN = 0x1000, LENGTH = 0x4000
    head         : ORIGIN = 0xA800, LENGTH = 0x408
    program (xr) : ORIGIN = 0xAC08, LENGTH = 0x151F8
}

__CODE_BASE = 0xAC08;
__CODE_LENGTH = 0x151F8;
__DATA_BASE = 0x1000;
__DATA_LENGTH = 0x4000;

SECTIONS
{
    .image_head : { KEEP(*(.image_head)); } > head

    /* First, since a pointer to a function reaches only 0xFFFF. The linker places all the rest. */
    .text :
    {
        *(.init);
        *(.user_init);
        KEEP(*(.handle));
        KEEP(*(.isr*));
        *(.lib*);
    } > program

    /* Where the bootloader leaves it alone, and the next version finds it. */
    .retained 0x1000 (NOLOAD) : { KEEP(*(.retained)); } > data

    .comment 0 : { *(.comment) }
}

retained_fits = ASSERT(SIZEOF(.retained) <= 0x200, "the retained state reaches into the bootloader's RAM");
