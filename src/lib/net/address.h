/*
 * UDP and TCP addresses. An IPv4 one is kept in IPv6's mapped form,
 * so that there is one kind to compare.
 */
#ifndef LIB_NET_ADDRESS_H
#define LIB_NET_ADDRESS_H

#include <netinet/in.h>
#include <stdbool.h>
#include <stdint.h>

#define ADDRESS_TEXT_SIZE 80
#define HOST_SIZE 256

struct address {
    struct in6_addr host;
    uint32_t scope;
    uint16_t port;
};

/** What a user writes: garage.local:24519, 10.0.0.2, [fe80::1%wlan0]:24519, or :24519. */
struct endpoint {
    char host[HOST_SIZE];
    uint16_t port; /* 0 if it was left out */
};

bool endpoint_parse(const char *text, struct endpoint *endpoint);

/**
 * Returns how many addresses it found, IPv4 first; or 0, with getaddrinfo()'s cause in @p why.
 * Only with @p numeric is it sure not to block.
 */
size_t endpoint_resolve(const struct endpoint *endpoint, bool numeric, struct address *addresses,
                        size_t max, const char **why);

/** Takes a numeric host, localhost, or none, which means every address. */
bool endpoint_without_lookup(const struct endpoint *endpoint, struct address *address);

struct address address_from_socket(const struct sockaddr_storage *storage);

/** Returns the size. @p family is that of the socket which will use it. */
socklen_t address_to_socket(const struct address *address, int family,
                            struct sockaddr_storage *storage);

bool address_is_ipv4(const struct address *address);
bool address_is_loopback(const struct address *address);
bool address_is_any(const struct address *address);
bool address_same_host(const struct address *a, const struct address *b);
bool address_equal(const struct address *a, const struct address *b);
const char *address_spell(const struct address *address, char text[ADDRESS_TEXT_SIZE]);

#endif
