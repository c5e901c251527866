package matrix.qrlogin.compose

import android.Manifest
import android.content.Context
import android.util.Size
import androidx.activity.compose.rememberLauncherForActivityResult
import androidx.activity.result.contract.ActivityResultContracts.RequestPermission
import androidx.camera.core.CameraSelector
import androidx.camera.core.resolutionselector.ResolutionSelector
import androidx.camera.core.resolutionselector.ResolutionStrategy
import androidx.camera.view.CameraController
import androidx.camera.view.LifecycleCameraController
import androidx.camera.view.PreviewView
import androidx.compose.foundation.background
import androidx.compose.foundation.layout.Box
import androidx.compose.foundation.layout.fillMaxSize
import androidx.compose.runtime.Composable
import androidx.compose.runtime.DisposableEffect
import androidx.compose.runtime.LaunchedEffect
import androidx.compose.runtime.getValue
import androidx.compose.runtime.mutableStateOf
import androidx.compose.runtime.remember
import androidx.compose.runtime.rememberUpdatedState
import androidx.compose.runtime.saveable.rememberSaveable
import androidx.compose.runtime.setValue
import androidx.compose.ui.Modifier
import androidx.compose.ui.graphics.Color
import androidx.compose.ui.platform.LocalContext
import androidx.compose.ui.platform.LocalInspectionMode
import androidx.compose.ui.res.stringResource
import androidx.compose.ui.semantics.contentDescription
import androidx.compose.ui.semantics.semantics
import androidx.compose.ui.viewinterop.AndroidView
import androidx.core.content.ContextCompat
import androidx.lifecycle.compose.LocalLifecycleOwner
import kotlinx.coroutines.Dispatchers
import kotlinx.coroutines.asExecutor
import kotlinx.coroutines.launch
import java.util.concurrent.Executor

/** A login code has about 60 modules a side, which are too few pixels each in CameraX's usual 640 by 480. */
private val analysisResolution = ResolutionSelector.Builder()
    .setResolutionStrategy(
        ResolutionStrategy(Size(1280, 960), ResolutionStrategy.FALLBACK_RULE_CLOSEST_HIGHER_THEN_LOWER),
    )
    .build()

/**
 * The camera's picture, which stays black until [rememberCameraPermission] is true. It needs no Google Play services.
 *
 * @param onScanned gets each code in each frame, on the main thread. Pass it to `QrLogin.scanned`.
 */
@Composable
fun QrScanner(onScanned: (ByteArray) -> Unit, modifier: Modifier = Modifier, onCameraFailed: () -> Unit = {}) {
    val label = stringResource(R.string.qr_login_scan_camera)
    Box(modifier.background(Color.Black).semantics { contentDescription = label }) {
        if (!LocalInspectionMode.current && rememberOnResume(Context::mayUseCamera)) Camera(onScanned, onCameraFailed)
    }
}

@Composable
private fun Camera(onScanned: (ByteArray) -> Unit, onFailed: () -> Unit) {
    val context = LocalContext.current
    val lifecycleOwner = LocalLifecycleOwner.current
    val camera = remember { LifecycleCameraController(context) }
    val currentOnScanned by rememberUpdatedState(onScanned)
    val currentOnFailed by rememberUpdatedState(onFailed)
    DisposableEffect(lifecycleOwner) {
        var isShown = true
        val mainThread = ContextCompat.getMainExecutor(context)
        val whileShown = Executor { work -> mainThread.execute { if (isShown) work.run() } }
        val analyzer = QrAnalyzer { scan -> whileShown.execute { currentOnScanned(scan) } }
        camera.setEnabledUseCases(CameraController.IMAGE_ANALYSIS)
        camera.imageAnalysisResolutionSelector = analysisResolution
        camera.setImageAnalysisAnalyzer(Dispatchers.Default.asExecutor(), analyzer)
        val start = Runnable {
            runCatching {
                camera.initializationFuture.get()
                val hasBackCamera = camera.hasCamera(CameraSelector.DEFAULT_BACK_CAMERA)
                if (!hasBackCamera) camera.cameraSelector = CameraSelector.DEFAULT_FRONT_CAMERA
                camera.bindToLifecycle(lifecycleOwner)
            }.onFailure { currentOnFailed() }
        }
        camera.initializationFuture.addListener(start, whileShown)
        onDispose {
            isShown = false
            camera.unbind()
        }
    }
    AndroidView(
        factory = {
            PreviewView(it).apply {
                // The other mode ignores rounded corners.
                implementationMode = PreviewView.ImplementationMode.COMPATIBLE
                controller = camera
            }
        },
        modifier = Modifier.fillMaxSize(),
    )
}

/** Whether the camera is allowed. It asks once, and looks again when the person comes back from the settings. */
@Composable
fun rememberCameraPermission(): Boolean {
    val isGranted = rememberOnResume(Context::mayUseCamera)
    var isGrantedByDialog by remember { mutableStateOf(false) }
    var hasAsked by rememberSaveable { mutableStateOf(false) }
    val dialog = rememberLauncherForActivityResult(RequestPermission()) { isGrantedByDialog = it }
    LaunchedEffect(Unit) {
        if (!isGranted && !hasAsked) dialog.launch(Manifest.permission.CAMERA)
        hasAsked = true
    }
    return isGranted || isGrantedByDialog
}

private fun Context.mayUseCamera() = isGranted(Manifest.permission.CAMERA)
