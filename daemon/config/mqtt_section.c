#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "common/host/text_file.h"
#include "daemon/config/sections.h"

#define FIELD(field) INI_FIELD(struct mqtt_config, field)
#define PASSWORD_CREDENTIAL "mqtt-password"

static const char *check_host(const char *text)
{
    const char *colon = strchr(text, ':');

    /* An IPv6 address has two colons or more. */
    if (strpbrk(text, "/ []@") || (colon && colon == strrchr(text, ':')))
        return "a name or address alone; the port and tls have keys of their own";
    return NULL;
}

static const char *check_prefix(const char *text)
{
    if (strpbrk(text, "+#") || text[0] == '$' || text[strlen(text) - 1] == '/')
        return "a topic without + or #, a leading $ or a trailing /";
    return NULL;
}

static const struct ini_key keys[] = {
    { FIELD(host), INI_TEXT, "localhost", .check = check_host },
    { FIELD(port), INI_NUMBER, .min = 1, .max = 65535 },
    { FIELD(username), INI_TEXT },
    { FIELD(password), INI_SECRET },
    { FIELD(password_file), INI_TEXT },
    { FIELD(tls), INI_FLAG, "no" },
    { FIELD(ca_file), INI_TEXT },
    { FIELD(cert_file), INI_TEXT },
    { FIELD(key_file), INI_TEXT },
    { FIELD(topic_prefix), INI_TEXT, "packgate", .check = check_prefix },
    { FIELD(client_id), INI_TEXT },
    { FIELD(keepalive_s), INI_NUMBER, "15", .min = 5, .max = 3600 },
    { FIELD(home_assistant), INI_FLAG, "yes" },
    { FIELD(home_assistant_prefix), INI_TEXT, "homeassistant", .check = check_prefix },
    { FIELD(home_assistant_status_topic), INI_TEXT, "homeassistant/status", .check = check_prefix },
    { 0 },
};

/* The password is the file's first line. */
static int read_password(const char *path, struct mqtt_config *mqtt)
{
    struct text_file *text;
    struct text_line line;
    int result = text_file_open(path, &text);

    if (result < 0)
        return result;
    result = text_file_read_line(text, &line);
    if (result == 0 || (result > 0 && line.length == 0))
        result = -ENODATA;
    else if (result > 0 && line.length >= sizeof mqtt->password)
        result = -EFBIG;
    else if (result > 0)
        memcpy(mqtt->password, line.text, line.length);
    text_file_close(text);
    return result;
}

static void read_credential(struct ini_file *file, const struct ini_section *section,
                            struct mqtt_config *mqtt)
{
    const char *folder = getenv("CREDENTIALS_DIRECTORY");
    char path[CONFIG_PATH_SIZE];

    if (!folder)
        return;
    snprintf(path, sizeof path, "%s/" PASSWORD_CREDENTIAL, folder);
    int result = read_password(path, mqtt);

    if (result < 0 && result != -ENOENT)
        ini_error(file, section->line, "cannot read the credential %s: %s", path, strerror(-result));
}

static void finish_password(struct ini_file *file, const struct ini_section *section,
                            struct mqtt_config *mqtt)
{
    const char *key = mqtt->password_file[0] ? "password_file" : "password";
    unsigned line = ini_line_of(section, key);

    config_resolve_path(file, section, "password_file", mqtt->password_file);
    if (!mqtt->password[0] && !mqtt->password_file[0]) {
        if (mqtt->username[0])
            read_credential(file, section, mqtt);
    } else if (!mqtt->username[0]) {
        ini_error(file, line, "%s: needs a username as well", key);
    } else if (mqtt->password[0] && mqtt->password_file[0]) {
        ini_error(file, line, "password_file: give this or password, not both");
    } else if (mqtt->password_file[0]) {
        int result = read_password(mqtt->password_file, mqtt);

        if (result < 0)
            ini_error(file, line, "password_file: cannot read %s: %s", mqtt->password_file,
                      strerror(-result));
    }
}

/* Naming a certificate turns TLS on, so that forgetting `tls` never sends the password in the clear. */
static void finish_tls_file(struct ini_file *file, const struct ini_section *section, const char *key,
                            char path[CONFIG_PATH_SIZE], struct mqtt_config *mqtt)
{
    if (!path[0])
        return;
    config_resolve_path(file, section, key, path);
    if (!mqtt->tls && ini_find_entry(section, "tls"))
        ini_error(file, ini_line_of(section, key), "%s: has no use with tls = no", key);
    else if (access(path, R_OK) < 0)
        ini_error(file, ini_line_of(section, key), "%s: cannot read %s: %s", key, path, strerror(errno));
    mqtt->tls = true;
}

static void finish(struct ini_file *file, const struct ini_section *section, struct config *config)
{
    struct mqtt_config *mqtt = &config->mqtt;

    if (!section)
        return;
    finish_password(file, section, mqtt);
    finish_tls_file(file, section, "ca_file", mqtt->ca_file, mqtt);
    finish_tls_file(file, section, "cert_file", mqtt->cert_file, mqtt);
    finish_tls_file(file, section, "key_file", mqtt->key_file, mqtt);
    if (!mqtt->cert_file[0] != !mqtt->key_file[0])
        ini_error(file, ini_line_of(section, mqtt->cert_file[0] ? "cert_file" : "key_file"),
                  "cert_file and key_file: give both or neither");
    if (!known(mqtt->port))
        mqtt->port = mqtt->tls ? 8883 : 1883;
    /* As unique as the topics, and the same after a restart: the broker then ends a connection that a crash
     * left behind, whose last will would otherwise arrive later and mark a live pack offline. */
    if (!mqtt->client_id[0]) {
        memcpy(mqtt->client_id, mqtt->topic_prefix, sizeof mqtt->client_id);
        for (char *slash = strchr(mqtt->client_id, '/'); slash; slash = strchr(slash, '/'))
            *slash = '.';
    }
}

const struct section_type mqtt_section = { "mqtt", keys, offsetof(struct config, mqtt), finish };
