#include "gateway/mqtt/broker.h"

#include <ctype.h>
#include <errno.h>
#include <openssl/err.h>
#include <openssl/x509.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define HOST_LETTERS "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_-."
#define PLAIN_PORT 1883
#define TLS_PORT 8883

static bool percent_decode(char text[BROKER_TEXT_SIZE], const char *at, const char *end)
{
    for (size_t length = 0; at < end; length++) {
        text[length] = *at++;
        if (text[length] == '%') {
            if (end - at < 2 || !isxdigit((unsigned char)at[0]) ||
                !isxdigit((unsigned char)at[1])) {
                return false;
            }
            text[length] = (char)strtol((char[]){at[0], at[1], '\0'}, NULL, 16);
            at += 2;
        }
        if (text[length] == '\0' || length == BROKER_TEXT_SIZE - 1) {
            return false;
        }
    }
    return true;
}

static bool read_place(struct broker *broker, const char *at)
{
    const bool is_bracketed = *at == '[';
    const char *host = at + is_bracketed;
    const size_t length = strspn(host, is_bracketed ? HOST_LETTERS ":%" : HOST_LETTERS);
    long port = broker->has_tls ? TLS_PORT : PLAIN_PORT;

    at = host + length;
    if (length == 0 || length >= sizeof broker->host || (is_bracketed && *at++ != ']')) {
        return false;
    }
    memcpy(broker->host, host, length);
    if (at[0] == ':' && isdigit((unsigned char)at[1])) {
        char *end;

        port = strtol(at + 1, &end, 10);
        at = end;
    }
    broker->port = (int)port;
    return port > 0 && port <= UINT16_MAX && (*at == '\0' || strcmp(at, "/") == 0);
}

static bool read_url(struct broker *broker, const char *url)
{
    broker->has_tls = strncmp(url, "mqtts://", strlen("mqtts://")) == 0;
    if (!broker->has_tls && strncmp(url, "mqtt://", strlen("mqtt://")) != 0) {
        return false;
    }
    const char *user = strchr(url, '/') + 2;
    const char *end = strrchr(user, '@');
    if (!end) {
        return read_place(broker, user);
    }
    const char *colon = memchr(user, ':', (size_t)(end - user));
    return percent_decode(broker->user, user, colon ? colon : end) &&
           (!colon || percent_decode(broker->password, colon + 1, end)) &&
           read_place(broker, end + 1);
}

static bool read_start(const char *path, char *bytes, size_t *size, struct error *error)
{
    FILE *file = fopen(path, "re");

    *size = file ? fread(bytes, 1, *size, file) : 0;
    const int failure = !file || ferror(file) ? errno : 0;
    if (file) {
        fclose(file);
    }
    return !failure || FAIL(error, "mqtt: cannot read %s: %s", path, strerror(failure));
}

static bool read_password(struct broker *broker, const char *path, struct error *error)
{
    char text[BROKER_TEXT_SIZE + sizeof "\r\n"] = "";
    size_t size = sizeof text - 1;

    if (broker->password[0] != '\0') {
        return FAIL(error, "mqtt: the password is in a file, so take it out of the URL");
    }
    if (!read_start(path, text, &size, error)) {
        return false;
    }
    const size_t length = strcspn(text, "\r\n");
    if (length == 0 || length >= BROKER_TEXT_SIZE ||
        length + strspn(text + length, "\r\n") != size) {
        return FAIL(error, "mqtt: %s must hold the password alone, as one line of 1 to %d bytes",
                    path, BROKER_TEXT_SIZE - 1);
    }
    memcpy(broker->password, text, length);
    return true;
}

/* With the loader that a connection will use, so that the two agree. */
static bool holds_certificate(const char *path)
{
    X509_STORE *store = X509_STORE_new();
    bool found = false;

    if (store && X509_STORE_load_file(store, path) == 1) {
        STACK_OF(X509) *certificates = X509_STORE_get1_all_certs(store);

        found = sk_X509_num(certificates) > 0;
        sk_X509_pop_free(certificates, X509_free);
    }
    X509_STORE_free(store);
    ERR_clear_error();
    return found;
}

static bool read_authority(struct broker *broker, const char *path, struct error *error)
{
    if (!broker->has_tls) {
        return FAIL(error, "mqtt: an authority is for TLS, so begin the URL with mqtts://");
    }
    snprintf(broker->ca_file, sizeof broker->ca_file, "%s", path);
    return read_start(path, (char[1]){0}, &(size_t){1}, error) &&
           (holds_certificate(path) || FAIL(error,
                                            "mqtt: %s is not a certificate, or is damaged; it must "
                                            "be PEM text, with a line -----BEGIN CERTIFICATE-----",
                                            path));
}

bool broker_read(struct broker *broker, const struct gateway_options *options, struct error *error)
{
    *broker = (struct broker){0};
    if (!read_url(broker, options->mqtt_url)) {
        error_set(error, "mqtt: write the broker as mqtt://[USER[:PASSWORD]@]HOST[:PORT], or "
                         "with mqtts:// for TLS; a %% in the user or password is written %%25");
        return group_locate_error(&options->given, "mqtt", error);
    }
    if (options->mqtt_password_file && !read_password(broker, options->mqtt_password_file, error)) {
        return group_locate_error(&options->given, "mqtt_password_file", error);
    }
    if (broker->password[0] != '\0' && broker->user[0] == '\0') {
        error_set(error, "mqtt: a password needs a user, as in mqtts://USER@HOST");
        return group_locate_error(&options->given, "mqtt", error);
    }
    return !options->mqtt_ca_file || read_authority(broker, options->mqtt_ca_file, error) ||
           group_locate_error(&options->given, "mqtt_ca_file", error);
}
