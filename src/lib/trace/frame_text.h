/* A frame as text. Each function writes at @p out, and returns where it ends, unterminated. */
#ifndef LIB_TRACE_FRAME_TEXT_H
#define LIB_TRACE_FRAME_TEXT_H

#include "boosted/frame.h"

/** As cansend takes it: 123#DEADBEEF, 123#R2 or 123##1DEADBEEF. */
char *put_frame(char *out, const struct boosted_frame *frame);

/** The part of that before the #. */
char *put_identifier(char *out, const struct boosted_frame *frame);

#endif
