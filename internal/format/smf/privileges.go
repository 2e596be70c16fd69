package smf

import (
	"slices"
	"strings"
)

// privileges are those of usr/src/uts/common/os/priv_defs, with the names of the sets.
const privileges = `all basic none zone
	contract_event contract_identity contract_observer cpc_cpu dtrace_kernel dtrace_proc dtrace_user
	file_chown file_chown_self file_dac_execute file_dac_read file_dac_search file_dac_write file_downgrade_sl
	file_flag_set file_link_any file_owner file_read file_setid file_upgrade_sl file_write
	graphics_access graphics_map hyprlofs_control ipc_dac_read ipc_dac_write ipc_owner
	net_access net_bindmlp net_icmpaccess net_mac_aware net_mac_implicit net_observability net_privaddr net_rawaccess
	proc_audit proc_chroot proc_clock_highres proc_exec proc_fork proc_info proc_lock_memory proc_meminfo proc_owner
	proc_priocntl proc_prioup proc_secflags proc_session proc_setid proc_taskid proc_zone
	sys_acct sys_admin sys_audit sys_config sys_devices sys_dl_config sys_fs_import sys_ip_config sys_ipc_config
	sys_iptun_config sys_linkdir sys_mount sys_net_config sys_nfs sys_ppp_config sys_res_bind sys_res_config
	sys_resource sys_smb sys_suser_compat sys_time sys_trans_label virt_manage xvm_control
	win_colormap win_config win_dac_read win_dac_write win_devices win_dga win_downgrade_sl win_fontpath
	win_mac_read win_mac_write win_selection win_upgrade_sl`

// Privileges returns the names that illumos knows.
func Privileges() []string { return strings.Fields(privileges) }

// PrivilegeName returns the name in an item of a list, without its sign and prefix.
func PrivilegeName(item string) string {
	return strings.TrimPrefix(strings.ToLower(strings.TrimLeft(item, "!-")), "priv_")
}

// UnknownPrivileges returns the items of a list that illumos does not know.
func UnknownPrivileges(list string) []string {
	if list == ":default" || list == "" {
		return nil
	}
	return slices.DeleteFunc(strings.Split(list, ","), func(item string) bool {
		return item == "" || slices.Contains(Privileges(), PrivilegeName(item))
	})
}

// Grants reports whether a list of privileges has one.
func Grants(list, privilege string) bool {
	granted := false
	for item := range strings.SplitSeq(list, ",") {
		if name := PrivilegeName(item); name == privilege || name == "all" || name == "zone" {
			granted = !strings.HasPrefix(item, "!") && !strings.HasPrefix(item, "-")
		}
	}
	return granted
}
