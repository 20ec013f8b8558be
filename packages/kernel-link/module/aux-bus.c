// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* The link under an eDP source, which alone may see the panel's hot-plug pin. */
#include <drm/display/drm_dp_helper.h>

#include "link.h"

static void detach(void *data)
{
	struct fl_link *link = data;

	mutex_lock(&link->aux_lock);
	link->aux = NULL;
	mutex_unlock(&link->aux_lock);
}

int fl_aux_attach(struct fl_link *link, struct drm_dp_aux *aux)
{
	link->aux = aux;
	mutex_lock(&link->lock);
	link->info.flags |= FL_INFO_AUX_BUS | (aux->wait_hpd_asserted ? FL_INFO_HPD_WAIT : 0);
	mutex_unlock(&link->lock);
	return devm_add_action_or_reset(link->dev, detach, link);
}

int fl_aux_wait_hpd(struct fl_link *link, unsigned long timeout_us)
{
	int err;

	/* To the source, 0 means for ever. */
	if (!timeout_us || timeout_us > FL_MAX_HPD_WAIT_US)
		return -EINVAL;
	err = mutex_lock_killable(&link->aux_lock);
	if (err)
		return err;
	if (link->aux && link->aux->wait_hpd_asserted)
		err = link->aux->wait_hpd_asserted(link->aux, timeout_us);
	else
		err = -EOPNOTSUPP;
	mutex_unlock(&link->aux_lock);
	return err;
}
