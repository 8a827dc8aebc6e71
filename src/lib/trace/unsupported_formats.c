#include "lib/trace/unsupported_formats.h"

#include "lib/support/error.h"

#include <string.h>

#define SEARCHED_BYTES 2048

#define UNPACK "unpack it, and give the trace that is in it"
#define AS_CSV "save the sheet as CSV, or give the trace that it was made from"
#define BY_SAVVYCAN "open it in SavvyCAN, and save it as GVRET CSV"
#define EXPORT "export it as ASC from the program that made it"
#define DOWNLOAD "download the file itself, with the page's Raw or Download button"
#define BY_CABANA "export the route from cabana as CSV; then " BY_SAVVYCAN

struct signature {
    size_t offset;
    const char *bytes;
    size_t size;
    const char *word; /* if there is one, it must be near the start too, in any case */
    struct unsupported_format format;
};

#define AT(offset, bytes) offset, bytes, sizeof(bytes) - 1
#define ANYWHERE AT(0, "")

/* The first row that matches is used. */
static const struct signature signatures[] = {
    {AT(0, "PK\3\4"), "xl/", {"an Excel workbook (xlsx)", AS_CSV, true}},
    {AT(0, "PK\3\4"), "[Content_Types]", {"an Office document, such as xlsx", AS_CSV, true}},
    {AT(0, "PK\3\4"), "opendocument", {"an OpenDocument file, such as ods", AS_CSV, true}},
    {AT(0, "PK\3\4"), NULL, {"a zip archive", UNPACK, true}},
    {AT(0, "PK\5\6"), NULL, {"an empty zip archive", "get the file again", true}},
    {AT(0, "\xD0\xCF\x11\xE0"), NULL, {"an old Office document, such as xls", AS_CSV, true}},
    {AT(0, "\3757zXZ"), NULL, {"compressed with xz", "unpack it with unxz", true}},
    {AT(0, "\x28\xB5\x2F\xFD"), NULL, {"compressed with zstd", "unpack it with unzstd", true}},
    {AT(0, "\x04\x22\x4D\x18"), NULL, {"compressed with lz4", "unpack it with unlz4", true}},
    {AT(0, "BZh"), "1AY&SY", {"compressed with bzip2", "unpack it with bunzip2", true}},
    {AT(0, "7z\xBC\xAF\x27\x1C"), NULL, {"a 7z archive", UNPACK, true}},
    {AT(0, "Rar!\x1A\x07"), NULL, {"a RAR archive", UNPACK, true}},
    {AT(257, "ustar\0"), NULL, {"a tar archive", UNPACK, true}},
    {AT(257, "ustar  \0"), NULL, {"a tar archive", UNPACK, true}},
    {AT(0, "SQLite format 3"),
     NULL,
     {"an SQLite database", "if python-can wrote it, run can_logconvert FILE.db FILE.log", true}},
    {AT(0, "MDF     3."), NULL, {"MDF 3", "export its frames as MF4, ASC or BLF", true}},
    {AT(0, "MDF     2."), NULL, {"MDF 2", "export its frames as MF4, ASC or BLF", true}},
    {AT(0, "%PDF-"), NULL, {"a PDF document", "give the trace itself", true}},
    {AT(0, "\x89PNG"), NULL, {"a PNG picture", "give the trace itself", true}},
    {AT(0, "\xFF\xD8\xFF"), NULL, {"a JPEG picture", "give the trace itself", true}},
    {AT(0, "version https://git-lfs"),
     NULL,
     {"a Git LFS pointer, in place of the file", "run git lfs pull, or download the file", true}},
    {AT(0, "@ TEXT @"), NULL, {"a CARBUS Analyzer trace", BY_SAVVYCAN, true}},
    {AT(0, "time,addr,bus,data"), NULL, {"cabana's CSV", BY_SAVVYCAN, true}},
    {AT(0, "# Logger type"), NULL, {"a CSS Electronics CL1000 to CL3000 log", BY_SAVVYCAN, true}},
    {ANYWHERE, "<!doctype html", {"an HTML page, saved in place of the file", DOWNLOAD}},
    {ANYWHERE, "<html", {"an HTML page, saved in place of the file", DOWNLOAD}},
    {ANYWHERE, "\nNS_ ", {"a DBC, which describes frames", "give it with --dbc, beside a trace"}},
    {ANYWHERE, "\nBU_:", {"a DBC, which describes frames", "give it with --dbc, beside a trace"}},
    {ANYWHERE, " SG_ ", {"a DBC, which describes frames", "give it with --dbc, beside a trace"}},
    {ANYWHERE, "Vehicle Spy", {"a Vehicle Spy log", BY_SAVVYCAN}},
    {ANYWHERE, "Line,Abs Time", {"a Vehicle Spy log", BY_SAVVYCAN}},
    {ANYWHERE, "IXXAT", {"an IXXAT trace", BY_SAVVYCAN}},
    {ANYWHERE, "CANopen Magic", {"a CANopen Magic trace", BY_SAVVYCAN}},
    {ANYWHERE, "Microchip", {"a Microchip CAN BUS Analyzer log", BY_SAVVYCAN}},
    {AT(0, "//---"), ";RX;", {"a Microchip CAN BUS Analyzer log", BY_SAVVYCAN}},
    {ANYWHERE, "Chn Identifier Flg", {"a Kvaser CanKing log", BY_SAVVYCAN}},
    {ANYWHERE, "Kvaser", {"a Kvaser log", "convert it to ASC with Kvaser's converter"}},
    {ANYWHERE, "CANalyst", {"a CANalyst log", EXPORT}},
    {ANYWHERE, "System Time,Time Stamp,Channel", {"a CANalyst log", EXPORT}},
    {ANYWHERE, "Timestamp;Type;ID;Data", {"a CSS Electronics CL1000 to CL3000 log", BY_SAVVYCAN}},
    {ANYWHERE, "TimestampEpoch;BusChannel", {"CSV made from a CANedge log", "give the MF4 itself"}},
    {ANYWHERE, "CANSERVER", {"a CANServer log", BY_SAVVYCAN}},
    {AT(0, "\0\0\0\0"), "openpilot", {"an openpilot rlog", BY_CABANA}},
    {AT(0, "<?xml"), NULL, {"an XML document", EXPORT}},
};

static bool mentions(const uint8_t *head, size_t size, const char *word)
{
    const size_t length = strlen(word);

    for (size_t i = 0; i + length <= size && i < SEARCHED_BYTES; i++) {
        if (strncasecmp((const char *)head + i, word, length) == 0) {
            return true;
        }
    }
    return false;
}

const struct unsupported_format *find_unsupported_format(const uint8_t *head, size_t size)
{
    for (size_t i = 0; i < COUNT_OF(signatures); i++) {
        const struct signature *each = &signatures[i];

        if (each->offset + each->size <= size &&
            memcmp(head + each->offset, each->bytes, each->size) == 0 &&
            (!each->word || mentions(head, size, each->word))) {
            return &each->format;
        }
    }
    return NULL;
}
