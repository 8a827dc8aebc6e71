#include "boostedctl/firmware/owner_key.h"

#include <errno.h>
#include <openssl/core_names.h>
#include <openssl/pem.h>
#include <stdio.h>
#include <string.h>

#define KEY_BITS 2048
#define EXPONENT 65537U
#define MAX_FILE_BYTES 32768
#define MAKE_ONE "make one with `openssl genrsa -out FILE 2048`"

// NOLINTNEXTLINE(readability-non-const-parameter): the type is OpenSSL's
static int note_encrypted(char *passphrase, int size, int writing, void *is_encrypted)
{
    (void)passphrase;
    (void)size;
    (void)writing;
    *(bool *)is_encrypted = true;
    return -1;
}

static bool parse(struct owner_key *key, const char *text, struct error *error)
{
    BIO *source = BIO_new_mem_buf(text, -1);
    bool is_encrypted = false;

    key->pair = PEM_read_bio_PrivateKey(source, NULL, note_encrypted, &is_encrypted);
    BIO_free(source);
    if (key->pair) {
        return true;
    }
    if (is_encrypted) {
        return FAIL(error,
                    "%s is encrypted with a passphrase; make a plain copy with `openssl rsa -in %s "
                    "-out plain.pem`, and give that",
                    key->path, key->path);
    }
    if (strstr(text, "PUBLIC KEY-----")) {
        return FAIL(error, "%s is a public key, which cannot sign; give the private key",
                    key->path);
    }
    return FAIL(error, "%s holds no private key in PEM; " MAKE_ONE, key->path);
}

static bool read_public_key(struct owner_key *key, struct error *error)
{
    BIGNUM *modulus = NULL;
    size_t exponent = 0;

    if (!EVP_PKEY_is_a(key->pair, "RSA")) {
        return FAIL(error, "%s is a key of the kind %s, and the battery needs RSA-2048; " MAKE_ONE,
                    key->path, EVP_PKEY_get0_type_name(key->pair));
    }
    if (EVP_PKEY_get_bits(key->pair) != KEY_BITS) {
        return FAIL(error, "%s has %d bits, and the battery needs RSA-2048; " MAKE_ONE, key->path,
                    EVP_PKEY_get_bits(key->pair));
    }
    if (!EVP_PKEY_get_size_t_param(key->pair, OSSL_PKEY_PARAM_RSA_E, &exponent) ||
        exponent != EXPONENT) {
        return FAIL(error,
                    "%s does not have the exponent 65537, which the battery needs; " MAKE_ONE,
                    key->path);
    }
    const bool taken =
        EVP_PKEY_get_bn_param(key->pair, OSSL_PKEY_PARAM_RSA_N, &modulus) &&
        BN_bn2binpad(modulus, key->modulus, sizeof key->modulus) > 0 &&
        EVP_Digest(key->modulus, sizeof key->modulus, key->fingerprint, NULL, EVP_sha256(), NULL);

    BN_free(modulus);
    return taken || FAIL(error, "OpenSSL cannot give the public half of %s", key->path);
}

bool owner_key_open(struct owner_key *key, const char *path, struct error *error)
{
    char text[MAX_FILE_BYTES + 1];
    FILE *file = fopen(path, "re");

    key->path = path;
    if (!file) {
        return FAIL(error, "cannot read the key %s: %s", path, strerror(errno));
    }
    text[fread(text, 1, MAX_FILE_BYTES, file)] = '\0';
    const bool opened = ferror(file)
                            ? FAIL(error, "cannot read the key %s: %s", path, strerror(errno))
                            : parse(key, text, error) && read_public_key(key, error);

    fclose(file);
    OPENSSL_cleanse(text, sizeof text);
    return opened;
}

void owner_key_close(struct owner_key *key)
{
    EVP_PKEY_free(key->pair);
    key->pair = NULL;
}

bool owner_key_sign(struct owner_key *key, const uint8_t *bytes, size_t size,
                    uint8_t signature[SERVICE_KEY_BYTES], struct error *error)
{
    EVP_MD_CTX *signer = EVP_MD_CTX_new();
    size_t room = SERVICE_KEY_BYTES;
    const bool is_signed = signer &&
                           EVP_DigestSignInit(signer, NULL, EVP_sha256(), NULL, key->pair) == 1 &&
                           EVP_DigestSign(signer, signature, &room, bytes, size) == 1;

    EVP_MD_CTX_free(signer);
    return is_signed || FAIL(error, "OpenSSL cannot sign with %s; it may be damaged", key->path);
}
