/* Builds a line of text where there is no printf. What does not fit is cut off. */
#ifndef BOOSTED_TEXT_H
#define BOOSTED_TEXT_H

#include <stdint.h>

#define BOOSTED_TEXT_SIZE 96U

struct boosted_text {
    char chars[BOOSTED_TEXT_SIZE]; /* always terminated */
    uint8_t len;
};

void boosted_text_start(struct boosted_text *text, const char *words);
void boosted_text_add(struct boosted_text *text, const char *words);
void boosted_text_add_number(struct boosted_text *text, int32_t number);

/** The low @p digits (1 to 8) digits of @p number, in capitals, with no prefix. */
void boosted_text_add_hex(struct boosted_text *text, uint32_t number, uint8_t digits);

#endif
