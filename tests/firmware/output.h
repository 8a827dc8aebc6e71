/* Where the scripted ride's lines go: standard output, or simavr's console. */
#ifndef TESTS_OUTPUT_H
#define TESTS_OUTPUT_H

void output_line(const char *line);
void output_end(void);

#endif
