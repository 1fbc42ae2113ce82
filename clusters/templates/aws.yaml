# Spot machines on EC2 under Ray's autoscaler. From the checkout:
#   pip install boto3                            # `ray up` needs it, and Ray does not bring it
#   ray get-auth-token --generate > /dev/null
#   ray up clusters/templates/aws.yaml
#   ray dashboard clusters/templates/aws.yaml    # an SSH tunnel to 127.0.0.1:8265; leave it running
#   ray job submit --address http://127.0.0.1:8265 --working-dir . \
#       --runtime-env clusters/templates/runtime-env.yaml -- \
#       python -m harness bench quick --out s3://BUCKET/quick
#   ray down clusters/templates/aws.yaml
cluster_name: teamgames
auth_mode: token # `ray up` sends your ~/.ray/auth_token to the nodes
max_workers: 16
upscaling_speed: 2.0
idle_timeout_minutes: 5

provider:
  type: aws
  region: us-west-2
  cache_stopped_nodes: false

auth:
  ssh_user: ubuntu

docker:
  image: rayproject/ray:2.61.0-py311
  container_name: ray

head_node_type: head
available_node_types:
  head:
    resources: { CPU: 0 } # the head only drives, so that no run shares a CPU with it
    node_config:
      InstanceType: m6i.xlarge
      BlockDeviceMappings:
        - DeviceName: /dev/sda1
          Ebs: { VolumeSize: 200 }
  # One machine type, and one thread to a core, so that every run's time compares with the rest.
  solver:
    min_workers: 0
    max_workers: 16
    resources: { CPU: 8 }
    node_config:
      InstanceType: m6i.4xlarge
      CpuOptions: { CoreCount: 8, ThreadsPerCore: 1 }
      InstanceMarketOptions: { MarketType: spot }
      BlockDeviceMappings:
        - DeviceName: /dev/sda1
          Ebs: { VolumeSize: 200 }

setup_commands: [] # the image has Ray, and the job's runtime environment has the rest

# Each solver compiles the kernels before it joins. After an edit, a job compiles only what changed.
file_mounts: { ~/teamgames: . }
rsync_exclude: ["**/.git", "**/.git/**"]
rsync_filter: [.gitignore]
worker_setup_commands:
  - pip install -q ~/teamgames && teamgames compile

head_start_ray_commands:
  - ray stop
  - >-
    ulimit -n 65536; ray start --head --port=6379 --object-manager-port=8076
    --dashboard-host=127.0.0.1 --disable-usage-stats
    --autoscaling-config=~/ray_bootstrap_config.yaml

worker_start_ray_commands:
  - ray stop
  - ulimit -n 65536; ray start --address=$RAY_HEAD_IP:6379 --object-manager-port=8076
