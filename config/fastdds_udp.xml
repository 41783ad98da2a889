<?xml version="1.0" encoding="UTF-8"?>
<!-- Has Fast DDS deliver to a process by UDP, also on one host. It changes nothing about discovery.
     Opening a shared-memory port can hold up a sender for a third of a second, and a process that
     freezes inside a port holds up everybody who writes to it. -->
<dds xmlns="http://www.eprosima.com">
  <profiles>
    <participant profile_name="udp_delivery" is_default_profile="true">
      <rtps>
        <defaultUnicastLocatorList>
          <locator><udpv4/></locator>
        </defaultUnicastLocatorList>
      </rtps>
    </participant>
  </profiles>
</dds>
