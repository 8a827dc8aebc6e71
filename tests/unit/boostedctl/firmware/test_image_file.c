#include "boostedctl/firmware/image_file.h"
#include "check.h"

#include <stdlib.h>
#include <string.h>

#define UPPER ":020000040001f9\n"
#define HEAD ":1050000008ac04000000000042544400010100000c\n:045010000203040093\n"
#define CODE ":0458100056341200f8\n"
#define END ":00000001FF\n"

static struct error error;

static struct image_file *read_text(const char *text)
{
    FILE *file = fmemopen((void *)text, strlen(text), "r");
    struct image_file *image = image_file_read(file, &error);

    assert_int_equal(fclose(file), 0);
    return image;
}

static void assert_refused(const char *text, const char *cause)
{
    assert_null(read_text(text));
    if (!strstr(error.text, cause)) {
        fail_msg("\"%s\" does not say \"%s\"", error.text, cause);
    }
}

TEST(instructions_are_packed_and_gaps_are_blank)
{
    struct image_file *image =
        read_text("\xEF\xBB\xBF" UPPER CODE "\r\n" HEAD HEAD ":00000001FF \r");

    assert_non_null(image);
    assert_int_equal(image->size_bytes, 1554);
    assert_string_equal(hex_of(image->bytes, 18), "08AC04000000425444010100020304FFFFFF");
    assert_string_equal(hex_of(&image->bytes[1545], 9), "FFFFFF563412FFFFFF");
    assert_int_equal(image->descriptor.board, 1);
    assert_string_equal(hex_of(image->descriptor.version, 3), "020304");
    free(image);
}

TEST(the_slots_last_instruction_is_taken_and_its_neighbours_are_not)
{
    struct image_file *image = read_text(UPPER HEAD ":020000040003f7\n:04fbfc000000000005\n" END);

    assert_non_null(image);
    assert_int_equal(image->size_bytes, IMAGE_MAX_BYTES);
    free(image);
    assert_refused(":020000040003f7\n:04fc00000000000000\n", "line 2: address 0x1FE00 is outside");
    assert_refused(UPPER ":044ffc0000000000b1\n", "0xA7FE is outside");
    assert_refused(":080000000002040000000000f2\n", "0x0 is outside");
    assert_refused(":02000004000af0\n:04afe000ceff0000a0\n", "0x557F0 is outside");
}

TEST(a_bad_file_is_refused_with_its_cause)
{
    static char endless[2000] = ":";

    memset(&endless[1], '0', sizeof endless - 2);
    assert_refused(endless, "line 1: the record is not as long");
    assert_refused("\n", "empty or cut short");
    assert_refused("\177ELF", "line 1: this is not Intel HEX");
    assert_refused(UPPER HEAD CODE, "cut short");
    assert_refused(UPPER ":0458100056", "line 2: the record is not as long");
    assert_refused(UPPER ":0458100056341200FF", "checksum");
    assert_refused(UPPER ":04581000563412 000", "other than hex digits");
    assert_refused(UPPER ":045810005634127880", "more than 24 bits");
    assert_refused(UPPER CODE ":0458100057341200f7", "two different values");
    assert_refused(":0100000401FA", "has 2 bytes");
    assert_refused(":00000006FA", "kind 6");
    assert_refused(UPPER HEAD CODE END UPPER, "line 6: there is more after");
    assert_refused(UPPER CODE END, "no descriptor");
    assert_refused(UPPER HEAD END, "ends before its vectors");
}

RUN_TESTS(CASE(instructions_are_packed_and_gaps_are_blank),
          CASE(the_slots_last_instruction_is_taken_and_its_neighbours_are_not),
          CASE(a_bad_file_is_refused_with_its_cause))
