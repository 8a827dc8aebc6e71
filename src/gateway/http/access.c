#include "gateway/http/access.h"

#include "lib/support/log.h"

#include <errno.h>
#include <fcntl.h>
#include <sodium.h>
#include <string.h>
#include <strings.h>
#include <sys/stat.h>
#include <unistd.h>

#define DEFAULT_PORT 8080
#define SHORTEST_TOKEN 16
/* RFC 6750's, all of which a cookie can hold. */
#define TOKEN_LETTERS "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789-._~+/="

/* It asks no name server: whoever runs one could point any name at loopback. */
static bool parse_address(const char *text, struct address *address)
{
    struct endpoint endpoint;

    if (text[0] == '\0' || !endpoint_parse(text, &endpoint)) {
        return false;
    }
    if (strcasecmp(endpoint.host, "localhost") == 0) {
        memcpy(endpoint.host, "localhost",
               sizeof "localhost"); /* a Host header can be in any case */
    }
    return endpoint_without_lookup(&endpoint, address);
}

static bool read_token(char token[TOKEN_SIZE], const char *path, struct error *error)
{
    char text[TOKEN_SIZE + 8] = "";
    struct stat file = {0};
    const int fd = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
    const ssize_t size = fd >= 0 && fstat(fd, &file) == 0 ? read(fd, text, sizeof text - 1) : -1;
    const int failure = errno;

    if (fd >= 0) {
        close(fd);
    }
    if (size < 0) {
        return FAIL(error, "cannot read the token in %s: %s", path, strerror(failure));
    }
    const char *start = text + (strncmp(text, "\xEF\xBB\xBF", 3) == 0 ? 3 : 0);
    const size_t length = strspn(start, TOKEN_LETTERS);
    if (length < SHORTEST_TOKEN || length >= TOKEN_SIZE ||
        start + length + strspn(start + length, " \t\r\n") != text + size) {
        return FAIL(error,
                    "%s must hold one line of %d to %d letters, digits or -._~+/=; "
                    "`head -c 18 /dev/urandom | basenc --base64url` prints a good one",
                    path, SHORTEST_TOKEN, TOKEN_SIZE - 1);
    }
    if (file.st_mode & S_IROTH) {
        log_warning(NULL, "every user of this machine can read %s; use chmod 600", path);
    }
    memcpy(token, start, length);
    return true;
}

bool access_load(struct access *access, const struct gateway_options *options, struct error *error)
{
    *access = (struct access){0};
    if (!parse_address(options->listen, &access->address)) {
        error_set(error,
                  "listen: \"%s\" is not ADDRESS:PORT, such as 127.0.0.1:8080, or :8080 "
                  "for every address",
                  options->listen);
        return group_locate_error(&options->given, "listen", error);
    }
    if (access->address.port == 0) {
        access->address.port = DEFAULT_PORT;
    }
    if (options->token_file) {
        return read_token(access->token, options->token_file, error) ||
               group_locate_error(&options->given, "token_file", error);
    }
    if (options->allow_actions) {
        error_set(error, "allow_actions needs a token; give --token-file");
        return group_locate_error(&options->given, "allow_actions", error);
    }
    if (!address_is_loopback(&access->address)) {
        error_set(error,
                  "listen: other machines can reach %s, so it needs a token; give --token-file",
                  options->listen);
        return group_locate_error(&options->given, "listen", error);
    }
    return true;
}

/* The time that it takes depends only on the offer. */
static bool is_token(const struct access *access, const char *offer)
{
    char padded[TOKEN_SIZE] = "";

    if (!offer || strlen(offer) >= sizeof padded) {
        return false;
    }
    for (size_t i = 0; offer[i] != '\0'; i++) {
        padded[i] = (char)(offer[i] == ' ' ? '+' : offer[i]); /* as a query's + arrives */
    }
    return sodium_memcmp(padded, access->token, sizeof padded) == 0;
}

static const char *header(struct MHD_Connection *connection, const char *name)
{
    return MHD_lookup_connection_value(connection, MHD_HEADER_KIND, name);
}

static const char *bearer_of(struct MHD_Connection *connection)
{
    const char *text = header(connection, MHD_HTTP_HEADER_AUTHORIZATION);
    const size_t scheme = strlen("Bearer ");

    return text && strncasecmp(text, "Bearer ", scheme) == 0
               ? text + scheme + strspn(text + scheme, " ")
               : NULL;
}

/* Another site may link to the page, and no more. Browsers set these headers; scripts cannot. */
static bool is_from_foreign_page(struct MHD_Connection *connection, const char *host,
                                 const char *path)
{
    const char *origin = header(connection, MHD_HTTP_HEADER_ORIGIN);
    const char *site = header(connection, "Sec-Fetch-Site");
    const char *destination = header(connection, "Sec-Fetch-Dest");

    if (origin) {
        const char *authority = strstr(origin, "://");

        if (!host || !authority || strcasecmp(authority + strlen("://"), host) != 0) {
            return true;
        }
    }
    return site && strcmp(site, "same-origin") != 0 && strcmp(site, "none") != 0 &&
           !(strcmp(path, "/") == 0 && destination && strcmp(destination, "document") == 0);
}

enum admission access_judge(const struct access *access, struct MHD_Connection *connection,
                            const char *path)
{
    const char *host = header(connection, MHD_HTTP_HEADER_HOST);
    struct address address;

    if (is_from_foreign_page(connection, host, path)) {
        return FOREIGN_PAGE;
    }
    /* A site that rebinds its name to this machine has no token, but still sends that name. */
    if (access->token[0] == '\0') {
        return !host || (parse_address(host, &address) && address_is_loopback(&address))
                   ? ADMITTED
                   : FOREIGN_HOST;
    }
    if (strcmp(path, "/") == 0 &&
        is_token(access, MHD_lookup_connection_value(connection, MHD_GET_ARGUMENT_KIND, "token"))) {
        return SIGNING_IN;
    }
    return is_token(access, bearer_of(connection)) ||
                   is_token(access,
                            MHD_lookup_connection_value(connection, MHD_COOKIE_KIND, TOKEN_COOKIE))
               ? ADMITTED
               : NO_TOKEN;
}
