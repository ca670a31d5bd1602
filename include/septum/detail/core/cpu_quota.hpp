#pragma once

#include <fstream>
#include <string>

#include <septum/core/config.hpp>

namespace septum::detail {

/// How many cores' worth of time one control group may use, or 0 if it has no limit. Version 2 has the quota
/// and the period in one file, and version 1 in two.
inline double quota_of_group(const std::string& folder) {
  double quota = 0;
  double period = 0;
  if (!(std::ifstream(folder + "/cpu.max") >> quota >> period)) {
    std::ifstream(folder + "/cpu.cfs_quota_us") >> quota;
    std::ifstream(folder + "/cpu.cfs_period_us") >> period;
  }
  return quota > 0 && period > 0 ? quota / period : 0;
}

/// The tightest such limit on this process, as a container or a batch system sets it; or 0. A limit holds
/// for all groups below its own, and a container sees its own group at the top.
inline double cpu_quota(const std::string& root = "") {
  double tightest = 0;
  std::ifstream groups(root + "/proc/self/cgroup");
  // Each line is "number:controllers:path". That of version 2 names no controllers.
  for (std::string number, controllers, path; std::getline(groups, number, ':') &&
                                              std::getline(groups, controllers, ':') &&
                                              std::getline(groups, path);) {
    if (!controllers.empty() && (',' + controllers + ',').find(",cpu,") == std::string::npos) continue;
    const std::string top = root + (controllers.empty() ? "/sys/fs/cgroup" : "/sys/fs/cgroup/cpu");
    for (path += '/'; path.find('/') != std::string::npos;) {
      path.erase(path.rfind('/'));
      if (const double quota = quota_of_group(top + path); quota > 0 && (tightest == 0 || quota < tightest))
        tightest = quota;
    }
  }
  return tightest;
}

}  // namespace septum::detail
