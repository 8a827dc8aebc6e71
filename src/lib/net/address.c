#include "lib/net/address.h"

#include "lib/support/append.h"

#include <arpa/inet.h>
#include <netdb.h>
#include <stdlib.h>
#include <string.h>

#define MAPPED_AT 12

bool endpoint_parse(const char *text, struct endpoint *endpoint)
{
    const bool bracketed = text[0] == '[';
    const bool bare_ipv6 = !bracketed && strchr(text, ':') != strrchr(text, ':');
    const char *host = text + bracketed;
    const size_t length = strcspn(host, bracketed ? "]" : bare_ipv6 ? "" : ":");
    const char *rest = host + length + (bracketed && host[length] == ']');
    unsigned long port = 0;

    /* getaddrinfo() would take a bare number for an address, and nobody means that. */
    if (length > 0 && strspn(host, "0123456789") == length && !bare_ipv6) {
        return false;
    }
    if (length >= HOST_SIZE || (bracketed && host[length] != ']') ||
        strcspn(host, " \t/,") < length) {
        return false;
    }
    if (*rest != '\0') {
        port = strtoul(rest + 1, NULL, 10);
        if (*rest != ':' || rest[1 + strspn(rest + 1, "0123456789")] != '\0' || port == 0 ||
            port > UINT16_MAX) {
            return false;
        }
    }
    *endpoint = (struct endpoint){.port = (uint16_t)port};
    memcpy(endpoint->host, host, length);
    return true;
}

size_t endpoint_resolve(const struct endpoint *endpoint, bool numeric, struct address *addresses,
                        size_t max, const char **why)
{
    const struct addrinfo hints = {.ai_flags = numeric ? AI_NUMERICHOST : 0,
                                   .ai_socktype = SOCK_DGRAM};
    struct addrinfo *found;
    const int failure = getaddrinfo(endpoint->host, NULL, &hints, &found);
    size_t count = 0;

    *why = gai_strerror(failure);
    for (int pass = 0; failure == 0 && pass < 2; pass++) {
        for (const struct addrinfo *each = found; each && count < max; each = each->ai_next) {
            struct sockaddr_storage storage = {0};

            if (each->ai_family == (pass == 0 ? AF_INET : AF_INET6)) {
                memcpy(&storage, each->ai_addr, each->ai_addrlen);
                addresses[count] = address_from_socket(&storage);
                addresses[count++].port = endpoint->port;
            }
        }
    }
    if (failure == 0) {
        freeaddrinfo(found);
    }
    return count;
}

struct address address_from_socket(const struct sockaddr_storage *storage)
{
    struct address address = {.host.s6_addr = {[10] = 0xFF, 0xFF}};
    struct sockaddr_in6 six;
    struct sockaddr_in four;

    if (storage->ss_family == AF_INET6) {
        memcpy(&six, storage, sizeof six);
        return (struct address){six.sin6_addr, six.sin6_scope_id, ntohs(six.sin6_port)};
    }
    memcpy(&four, storage, sizeof four);
    memcpy(address.host.s6_addr + MAPPED_AT, &four.sin_addr, sizeof four.sin_addr);
    address.port = ntohs(four.sin_port);
    return address;
}

socklen_t address_to_socket(const struct address *address, int family,
                            struct sockaddr_storage *storage)
{
    const struct sockaddr_in6 six = {AF_INET6, htons(address->port), 0, address->host,
                                     address->scope};
    struct sockaddr_in four = {AF_INET, htons(address->port)};

    if (family == AF_INET6 || !address_is_ipv4(address)) {
        memcpy(storage, &six, sizeof six);
        return sizeof six;
    }
    memcpy(&four.sin_addr, address->host.s6_addr + MAPPED_AT, sizeof four.sin_addr);
    memcpy(storage, &four, sizeof four);
    return sizeof four;
}

bool address_is_ipv4(const struct address *address)
{
    return IN6_IS_ADDR_V4MAPPED(&address->host);
}

bool address_same_host(const struct address *a, const struct address *b)
{
    return memcmp(a->host.s6_addr, b->host.s6_addr, sizeof a->host.s6_addr) == 0;
}

bool address_equal(const struct address *a, const struct address *b)
{
    return address_same_host(a, b) && a->port == b->port;
}

const char *address_spell(const struct address *address, char text[ADDRESS_TEXT_SIZE])
{
    const bool four = address_is_ipv4(address);
    char host[INET6_ADDRSTRLEN] = "";

    inet_ntop(four ? AF_INET : AF_INET6, address->host.s6_addr + (four ? MAPPED_AT : 0), host,
              sizeof host);
    text[0] = '\0';
    append(text, ADDRESS_TEXT_SIZE, four ? "%s:%u" : "[%s]:%u", host, address->port);
    return text;
}

bool endpoint_without_lookup(const struct endpoint *endpoint, struct address *address)
{
    struct endpoint numeric = *endpoint;
    const char *why;

    if (endpoint->host[0] == '\0' || strcmp(endpoint->host, "localhost") == 0) {
        numeric.host[0] = '\0';
        append(numeric.host, sizeof numeric.host, "%s", endpoint->host[0] ? "127.0.0.1" : "::");
    }
    return endpoint_resolve(&numeric, true, address, 1, &why) > 0;
}

bool address_is_loopback(const struct address *address)
{
    return address_is_ipv4(address) ? address->host.s6_addr[MAPPED_AT] == IN_LOOPBACKNET
                                    : IN6_IS_ADDR_LOOPBACK(&address->host);
}

bool address_is_any(const struct address *address)
{
    return address_is_ipv4(address) ? address->host.s6_addr32[3] == INADDR_ANY
                                    : IN6_IS_ADDR_UNSPECIFIED(&address->host);
}
