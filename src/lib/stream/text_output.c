#include "lib/stream/text_output.h"

/* clang-format off */
#define DECIMAL_ROW(first) first "0" first "1" first "2" first "3" first "4" \
                           first "5" first "6" first "7" first "8" first "9"
#define HEX_ROW(first) DECIMAL_ROW(first) first "A" first "B" first "C" first "D" first "E" first "F"
#define TEN_ROWS(ROW) ROW("0") ROW("1") ROW("2") ROW("3") ROW("4") \
                      ROW("5") ROW("6") ROW("7") ROW("8") ROW("9")

const char decimal_pairs[] = TEN_ROWS(DECIMAL_ROW);
const char hex_pairs[] = TEN_ROWS(HEX_ROW)
    HEX_ROW("A") HEX_ROW("B") HEX_ROW("C") HEX_ROW("D") HEX_ROW("E") HEX_ROW("F");
/* clang-format on */
