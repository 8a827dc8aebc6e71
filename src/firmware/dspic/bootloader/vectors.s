; The chip has one table of vectors, in the bootloader's first page. Each leads to its GOTO in the
; application's image, as portable/service/update/image.h lays that out.

        .equ    TRAPS, 8
        .equ    VECTORS, 254
        .equ    IMAGE_VECTORS, 0xA810
        .equ    GIE, 15
        .equ    PRECHARGE, 7
        .equ    GATE_ADDRESSES, 8
        .equ    GATES, 0x200

        .section .vectors, code, keep
        goto    __reset
        .set    vector, 0
        .rept   TRAPS
        .pword  GATES + GATE_ADDRESSES * vector
        .set    vector, vector + 1
        .endr
        .rept   VECTORS - TRAPS
        .pword  IMAGE_VECTORS + 4 * vector
        .set    vector, vector + 1
        .endr

; The gates, at 0x200. With interrupts off, the bootloader may be running, and the image may be half
; written. So a trap is then handled here: precharge goes off, and the processor resets.
        .set    vector, 0
        .rept   TRAPS
        btss    INTCON2, #GIE
        bra     trapped
        goto    IMAGE_VECTORS + 4 * vector
        .set    vector, vector + 1
        .endr
trapped:
        bclr    LATA, #PRECHARGE
        reset
