# A sweep as a KubeRay RayJob, on a cluster that grows with the sweep and goes when it is done.
# It needs KubeRay 1.5.1 or later, for `authOptions`. Replace BUCKET, then from the checkout:
#   git archive --prefix=teamgames/ -o teamgames.zip HEAD && aws s3 cp teamgames.zip s3://BUCKET/
#   kubectl create secret generic teamgames-storage --from-env-file=aws.env
#   kubectl apply -f clusters/templates/rayjob.yaml
apiVersion: ray.io/v1
kind: RayJob
metadata:
  name: teamgames
spec:
  entrypoint: python -m harness bench quick --out s3://BUCKET/quick
  runtimeEnvYAML: |
    working_dir: s3://BUCKET/teamgames.zip
    pip:
      - highspy>=1.15
      - jinja2>=3.1
      - markupsafe>=2.1.2
      - matplotlib>=3.10
      - networkx>=3.2
      - numba>=0.62,<0.69
      - numpy>=2.0
      - pandas>=2.2.2
      - plotly>=6.0
      - psutil>=6.0
      - pyarrow>=18
      - pyscipopt>=6.2
      - rich>=13.7
      - scipy>=1.15
      - threadpoolctl>=3.5
      - typer>=0.18
  backoffLimit: 3 # a retry makes only the runs that are missing
  shutdownAfterJobFinishes: true
  rayClusterSpec:
    rayVersion: "2.61.0"
    authOptions:
      mode: token
    enableInTreeAutoscaling: true
    autoscalerOptions:
      version: v2
      idleTimeoutSeconds: 120
    headGroupSpec:
      serviceType: ClusterIP # the dashboard is reached only by `kubectl port-forward`
      rayStartParams:
        num-cpus: "0" # the head only drives, so that no run shares a CPU with it
      template:
        spec:
          restartPolicy: Never
          containers:
            - name: head
              image: rayproject/ray:2.61.0-py311
              envFrom:
                - secretRef:
                    name: teamgames-storage
              resources:
                requests: { cpu: "2", memory: 8Gi }
                limits: { cpu: "2", memory: 8Gi }
    workerGroupSpecs:
      - groupName: solvers
        replicas: 0
        minReplicas: 0
        maxReplicas: 16
        rayStartParams: {}
        template:
          spec:
            restartPolicy: Never
            # Add a nodeSelector for one machine type: times from different CPUs do not compare.
            volumes:
              - name: kernels
                emptyDir: {}
            initContainers: # each pod compiles the kernels before it joins
              - name: compile
                image: rayproject/ray:2.61.0-py311
                command: [bash, -ec]
                args:
                  - |
                    python -c 'import boto3; boto3.client("s3").download_file("BUCKET", "teamgames.zip", "/tmp/teamgames.zip")'
                    pip install -q /tmp/teamgames.zip
                    teamgames compile
                env:
                  - { name: TEAMGAMES_CACHE, value: /kernels }
                envFrom:
                  - secretRef:
                      name: teamgames-storage
                volumeMounts:
                  - { name: kernels, mountPath: /kernels }
                resources:
                  requests: { cpu: "8", memory: 32Gi }
                  limits: { cpu: "8", memory: 32Gi }
            containers:
              - name: worker
                image: rayproject/ray:2.61.0-py311
                env:
                  - { name: TEAMGAMES_CACHE, value: /kernels }
                volumeMounts:
                  - { name: kernels, mountPath: /kernels }
                envFrom: # to fetch the working directory
                  - secretRef:
                      name: teamgames-storage
                resources:
                  requests: { cpu: "8", memory: 32Gi }
                  limits: { cpu: "8", memory: 32Gi }
