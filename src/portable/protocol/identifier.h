/* An identifier is 0x10, a segment digit, four digits of route and type, and a counter digit. */
#ifndef PORTABLE_PROTOCOL_IDENTIFIER_H
#define PORTABLE_PROTOCOL_IDENTIFIER_H

#define ID_PREFIX 0x10000000UL
#define ID_PREFIX_MASK 0xFFC00000UL /* includes the two unused bits of the segment digit */
#define ID_SEGMENT_SHIFT 20U
#define ID_SEGMENT_MASK 0x3U
#define ID_ROUTE_SHIFT 4U
#define ID_ROUTE_MASK 0xFFFFUL

#endif
