/* [dbus], [web] and [daemon]. */
#include "daemon/config/listen.h"
#include "daemon/config/sections.h"

static const char *const bus_names[] = { "system", "session", "off", NULL };

static const struct ini_key dbus_keys[] = {
    { INI_FIELD(struct dbus_config, bus), INI_CHOICE, "system", .choices = bus_names },
    { 0 },
};

const struct section_type dbus_section = { "dbus", dbus_keys, offsetof(struct config, dbus), NULL };

static const char *check_listen(const char *text)
{
    union listen_address address;

    return listen_parse(text, &address) ? NULL
                                        : "ADDRESS:PORT, such as 127.0.0.1:8080, 0.0.0.0:8080 or [::]:8080";
}

static const struct ini_key web_keys[] = {
    { INI_FIELD(struct web_config, listen), INI_TEXT, "127.0.0.1:8080", .check = check_listen },
    { 0 },
};

static void finish_web(struct ini_file *file, const struct ini_section *section, struct config *config)
{
#ifdef PACKGATE_WEB
    (void)file, (void)section, (void)config;
#else
    if (section)
        ini_warning(file, section->line, "[web]: this build has no status page");
    config->web.present = false;
#endif
}

const struct section_type web_section = { "web", web_keys, offsetof(struct config, web), finish_web };

static const struct ini_key daemon_keys[] = {
    { INI_FIELD(struct daemon_config, state_dir), INI_TEXT, CONFIG_STATE_DIR },
    { 0 },
};

static void finish_daemon(struct ini_file *file, const struct ini_section *section, struct config *config)
{
    config->daemon.present = true;
    config_resolve_path(file, section, "state_dir", config->daemon.state_dir);
}

const struct section_type daemon_section = { "daemon", daemon_keys, offsetof(struct config, daemon),
                                             finish_daemon };
